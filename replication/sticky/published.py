"""Mertens and Nason's Table 5: 40 runs of the particle learner for each model, on the GDP deflator."""

import numpy as np

import trendcycle as tc

from replication.common import arguments, fitted, print_table

RUNS = 40
PUBLISHED = {
    "m0": (-528.964, 0.421),
    "m1": (-535.401, 0.486),
    "m2": (-520.613, 0.349),
    "m3": (-527.144, 0.394),
}

if __name__ == "__main__":
    data, out = arguments(__doc__)
    densities, medians = [], {}
    for name, (published, error) in PUBLISHED.items():
        # Only the learner matters here, so the smoother is kept small.
        options = {
            "sampler": "particle",
            "chains": RUNS,
            "draws": 51,
            "smoother_particles": 64,
            "state_draws": 200,
        }
        fit = fitted(out / name, tc.get_model(f"sticky-{name}"), data, **options)
        ours, our_error = fit.info["log_marginal_likelihood"], fit.info["log_marginal_likelihood_se"]
        row = {
            "": name.upper(),
            "published": f"{published:.1f} ({error:.1f})",
            "ours": f"{ours:.1f} ({our_error:.1f})",
        }
        densities.append(
            row | {"difference in standard errors": f"{(ours - published) / np.hypot(error, our_error):+.1f}"}
        )
        for parameter, value in zip(
            fit.parameter_names, np.median(np.median(fit.draws, axis=1), axis=0), strict=True
        ):
            medians.setdefault(parameter, dict.fromkeys(PUBLISHED, ""))[name] = f"{value:.4f}"
        filtered = fit.exhibits["filtered"].table.set_index(["quantity", "date"])["mean"]["stickiness"]
        early, late = (
            filtered[f"{first}Q1" : f"{last}Q4"].mean() for first, last in ((1975, 1985), (1995, 2006))
        )
        print(f"{name}: filtered lambda {early:.2f} in 1975-85 and {late:.2f} in 1995-2006", flush=True)
    print_table(densities)
    print_table([{"": name} | row for name, row in medians.items() if not name.endswith(".start")])
