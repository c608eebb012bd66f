"""When a period's value is first published, for series that come without their vintages. The rules are approximate."""

import re
from collections.abc import Callable, Mapping
from typing import TypeAlias

import pandas as pd

from trendcycle.data.grid import name_key
from trendcycle.data.known import SOURCES
from trendcycle.models.errors import DataError

Rule: TypeAlias = Callable[[pd.Period], pd.Timestamp]
Calendar: TypeAlias = Mapping[str, int | Rule]

SURVEY_DATES_TITLE = "Deadline and Release Dates for the Survey of Professional Forecasters"
_SURVEY_LINE = re.compile(r"^\s*(\d{4})?\s*Q([1-4])\s+\S+\s+(\d+/\d+/\d\d)\b", re.MULTILINE)
_SURVEY_COLUMN = re.compile(r"spf.*|d?rgdp[1-6]|cpi[1-6abc]|infcpi1yr")


def days_after(days: int) -> Rule:
    """That many days after the period's last."""
    return lambda period: period.end_time.normalize() + pd.Timedelta(days=days)


def first_friday_after(period: pd.Period) -> pd.Timestamp:
    return period.end_time.normalize() + pd.offsets.Week(weekday=4)


def middle_of_quarter(period: pd.Period) -> pd.Timestamp:
    return (period.asfreq("M", "start") + 1).start_time + pd.Timedelta(days=14)


_RULES: dict[str, Rule] = {
    **dict.fromkeys(("employment", "unemployment", "employment_ratio"), first_friday_after),
    **dict.fromkeys(("cpi", "core"), days_after(15)),
    **dict.fromkeys(("oil", "uom"), days_after(0)),
    **dict.fromkeys(("gdp", "potential", "natural_rate", "cbo"), days_after(30)),
}


def read_survey_dates(text: str, origin: str) -> dict[pd.Period, pd.Timestamp]:
    """The Philadelphia Fed's list of each survey's publication day."""
    days, year = {}, ""
    for match in _SURVEY_LINE.finditer(text):
        year = match[1] or year
        if not year or pd.isna(day := pd.to_datetime(match[3], format="%m/%d/%y", errors="coerce")):
            raise DataError(f"Cannot read the line {match[0].strip()!r} of {origin}.")
        days[pd.Period(f"{year}Q{match[2]}")] = day
    if not days:
        raise DataError(f"{origin} lists no release dates.")
    return days


def rule_for(name: str, calendar: Calendar, survey_days: Mapping[pd.Period, pd.Timestamp]) -> Rule | None:
    """The user's rule for a column or for the series that it gives, or else ours."""
    key = name_key(name)
    series = next((series for series, codes in SOURCES.items() if key in map(name_key, codes)), key)
    given = {name_key(name): rule for name, rule in calendar.items()}
    if (rule := given.get(key, given.get(series))) is not None:
        return rule if callable(rule) else days_after(rule)
    if series == "spf" or _SURVEY_COLUMN.fullmatch(key):
        # A survey that is not listed counts from the end of its month, which is later than any usual release.
        return lambda period: survey_days.get(period, middle_of_quarter(period) + pd.offsets.MonthEnd())
    return _RULES.get(series)
