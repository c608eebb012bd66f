"""The bundled US data, and tidy CSV files."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from trendcycle.models.dates import as_period, frequency_of
from trendcycle.models.errors import DataError

_BUNDLED = Path(__file__).parent / "bundled"


def _read(path: Path) -> pd.DataFrame:
    if not path.is_file():
        raise DataError(f"There is no file {path}, and the only bundled dataset is 'us'.")
    try:
        table = pd.read_csv(path, index_col=0)
        months = pd.PeriodIndex([as_period(date, "M") for date in table.index], name="date")
    except (UnicodeError, pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise DataError(f"Cannot read {path} as CSV: {error}") from None
    return table.set_axis(months.asfreq("Q") if months.asfreq("Q").is_unique else months)


def _us() -> pd.DataFrame:
    monthly = _read(_BUNDLED / "us_monthly.csv")
    means = monthly.groupby(monthly.index.asfreq("Q")).mean()
    quarterly = _read(_BUNDLED / "us_quarterly.csv")
    return pd.DataFrame(
        {
            "gdp": quarterly["GDPC1"],
            "employment": means["CE16OV"],
            "unemployment": means["UNRATE"],
            "oil": means["WTISPLC"],
            "cpi": 100 * (means["CPIAUCNS"] / means["CPIAUCNS"].shift(4) - 1),
            "core": 100 * (means["CPILFENS"] / means["CPILFENS"].shift(4) - 1),
            "uom": means["MICH"],
            "employment_ratio": means["EMRATIO"],
            "potential": quarterly["GDPPOT"],
        }
    )


def load_data(
    source: str | Path | pd.DataFrame = "us",
    *,
    start: str | None = None,
    end: str | None = None,
    frequency: str | None = None,
    series: Iterable[str] = (),
) -> pd.DataFrame:
    """A table with a PeriodIndex, from the dataset "us" or a CSV file whose first column holds dates."""
    if isinstance(source, pd.DataFrame):
        table = source.set_axis(pd.PeriodIndex([as_period(date, frequency or "Q") for date in source.index]))
    else:
        table = _us() if source == "us" else _read(Path(source))
    table = table.sort_index().rename(columns=lambda c: {s.lower(): s for s in series}.get(c.lower(), c))
    frequency = frequency_of(table.index)
    return table.loc[start and as_period(start, frequency) : end and as_period(end, frequency, last=True)]
