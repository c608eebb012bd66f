"""The exact posterior of M2, by NUTS. `published` gives the particle learner's."""

import trendcycle as tc

from replication.common import arguments, fitted

if __name__ == "__main__":
    data, out = arguments(__doc__)
    fit = fitted(out / "m2", tc.get_model("sticky-m2"), data)
    print(fit, fit.parameters.round(4).to_string(), sep="\n")
    for first, last in (("1975Q1", "1985Q4"), ("1995Q1", "2006Q4")):
        print(f"Smoothed lambda, {first} to {last}: {fit.bands('stickiness')['q50'][first:last].mean():.2f}")
