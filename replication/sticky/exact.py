"""The exact posteriors of the most and the least flexible model, by NUTS. `published` gives the particle learner's."""

import trendcycle as tc

from replication.common import arguments, fitted, print_table


def column(fit: tc.Fit) -> dict[str, str]:
    checks = fit.convergence
    found = {
        name: f"{row.q50:.3f} [{row.q05:.3f}, {row.q95:.3f}]"
        for name, row in fit.parameters.iterrows()
        if not str(name).endswith(".start")
    }
    for first, last in ((1975, 1985), (1995, 2006)) if "stickiness" in fit.quantities else ():
        found[f"stickiness, {first}-{last}"] = (
            f"{fit.bands('stickiness')['q50'][f'{first}Q1' : f'{last}Q4'].mean():.2f}"
        )
    return found | {
        "draws a chain": str(fit.info["draws"] * fit.info["thin"]),
        "smallest ESS": f"{checks.min_ess_bulk:.0f}",
        "largest R-hat": f"{checks.max_r_hat:.3f}",
        "divergences": str(checks.divergences),
    }


if __name__ == "__main__":
    data, out = arguments(__doc__)
    columns = {
        name: column(fitted(out / name, tc.get_model(f"sticky-{name}"), data)) for name in ("m2", "m1")
    }
    labels = dict.fromkeys(label for found in columns.values() for label in found)
    print_table(
        [{"": label} | {name: found.get(label, "") for name, found in columns.items()} for label in labels]
    )
