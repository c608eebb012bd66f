"""Dates as people type them in options: "2020Q2", "2020-04", "2020Q2:2020Q4", "2008Q4,2020Q2"."""

import re
from collections.abc import Iterable

import pandas as pd

from trendcycle.models.errors import DataError

FREQUENCIES = {"Q": "quarterly", "M": "monthly", "Y": "annual"}
PERIODS_A_YEAR = {"Q": 4, "M": 12, "Y": 1}


def frequency_of(index: pd.PeriodIndex) -> str:
    return index.freqstr.split("-")[0]


def as_period(date: str | pd.Period, frequency: str, last: bool = False) -> pd.Period:
    """The period holding `date`; of a longer span such as "2019", the first or the `last`."""
    text = re.sub(
        r"^(\d{4})[-: ]?([QM])(?=\d)", lambda m: m[1] + m[2].replace("M", "-"), str(date).strip().upper()
    )
    try:
        if not re.fullmatch(r"\d{4}(Q[1-4]|-\d\d?(-\d\d?( 00:00:00)?)?)?", text):
            raise ValueError
        return pd.Period(text).asfreq(frequency, how="end" if last else "start")
    except ValueError:
        raise DataError(f"Cannot read the date {date!r}. Write it like 1984Q1 or 1984-03.") from None


def as_periods(dates: str | pd.Period | Iterable[str | pd.Period], frequency: str) -> list[pd.Period]:
    """Every period in a list of dates and inclusive ranges."""
    items = [dates] if isinstance(dates, str | pd.Period) else dates
    periods: set[pd.Period] = set()
    for part in (part for item in items for part in str(item).split(",")):
        ends = re.split(r":(?=\s*\d{4})", part, maxsplit=1)
        first, last = as_period(ends[0], frequency), as_period(ends[-1], frequency, last=True)
        if last < first:
            raise DataError(f"The range {part!r} ends before it starts.")
        periods.update(pd.period_range(first, last))
    return sorted(periods)
