"""Joining newer data to those of a fit."""

import pandas as pd

from trendcycle.models.errors import DataError
from trendcycle.models.protocol import Bound

# Revisions that average more than this many typical changes of a series suggest other units or a new base year.
LARGE_REVISION = 2.0


def large_revisions(model: Bound, newer: pd.DataFrame) -> dict[str, float]:
    """The mean absolute revision, in natural units, of each series that has been revised a great deal."""
    sizes = (newer - model.data).abs().mean()
    return {s: float(sizes[s]) for s in model.data if sizes[s] > LARGE_REVISION * model.scales[s]}


def merged(model: Bound, data: pd.DataFrame) -> pd.DataFrame:
    """`data` from the model's first date on, with the model's own values wherever `data` has none."""
    old, new = model.data, model.with_data(data).data.dropna(how="all")
    new = new[new.index >= old.index[0]]
    if new.empty:
        raise DataError(f"The new data end before the fit's sample starts, in {old.index[0]}.")
    for series, size in large_revisions(model, new).items():
        if (old[series].notna() & new[series].reindex(old.index).isna()).any():
            raise DataError(
                f"The new {series} differs from the fit's by {size:.3g} on average, and covers only part of the "
                f"sample, so joining the two would make a jump. Give its whole history, from {old.index[0]}."
            )
    return new.combine_first(old)[list(old.columns)]
