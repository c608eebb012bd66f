"""Which series or parameters a chart can show."""

from collections.abc import Sequence

from trendcycle.models.errors import TrendCycleError, suggestion
from trendcycle.result import Fit


class ChartUnavailableError(TrendCycleError):
    """The model has nothing to put in this chart."""


def series_with_trend(fit: Fit) -> list[str]:
    return list(dict.fromkeys(part.series for part in fit.model.outline.contributions if part.is_trend))


def series_with_cycle(fit: Fit) -> list[str]:
    """Those with any component that is not a trend; noise counts."""
    return list(dict.fromkeys(part.series for part in fit.model.outline.contributions if not part.is_trend))


def chosen(asked: str | Sequence[str] | None, available: Sequence[str], what: str) -> list[str]:
    """The names asked for, or else all that are available. `what` completes "This model has no ..."."""
    if not available:
        raise ChartUnavailableError(f"This model has no {what}.")
    names = [asked] if isinstance(asked, str) else list(available if asked is None else asked)
    if not names:
        raise TrendCycleError(f"Name at least one {what}.")
    for name in names:
        if name not in available:
            raise ChartUnavailableError(
                f"This model has no {what} called {name!r}. {suggestion(name, available)}"
            )
    return names
