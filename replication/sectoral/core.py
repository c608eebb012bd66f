"""Core inflation in New Zealand under both variants."""

import trendcycle as tc

from replication.common import arguments, fitted, print_table

DATES = ("1993Q3", "1999Q2", "2004Q1", "2008Q3", "2009Q4", "2011Q1")
ROLES = ("headline", "tradable", "nontradable")

if __name__ == "__main__":
    data, out = arguments(__doc__)
    fits = {
        name: fitted(out / name, tc.get_model(name), data, state_draws=4000)
        for name in ("sectoral", "sectoral-joint")
    }
    print(*fits.values(), sep="\n")
    print_table(
        [
            {"": date}
            | {
                name: ", ".join(f"{fit.bands(f'core.{role}')['q50'][date]:.2f}" for role in ROLES)
                for name, fit in fits.items()
            }
            for date in DATES
        ]
    )
