"""Which series give the output gap, trend inflation and the Phillips curve, when a declaration does not say.

output
    A series with a cycle and a trend: one whose name holds "gdp" or "output", else the first whose trend grows.
prices
    The first series on a shared trend that does not grow, preferring one with no other trend; else a
    series with a trend whose name holds "cpi" or "inflation".
slack
    The first series whose name holds "unemp".
"""

from collections.abc import Iterable, Mapping

from trendcycle.models.components import Trend
from trendcycle.models.editing import is_own
from trendcycle.models.equations import Equation

ROLES = ("output", "prices", "slack")


def infer(equations: Mapping[str, Equation], candidates: Iterable[str]) -> dict[str, str | None]:
    parts = {series: {term.state.component for term in equations[series].terms} for series in candidates}
    trends = {series: [c for c in held if isinstance(c, Trend)] for series, held in parts.items()}

    def called(words: tuple[str, ...], among: Iterable[str]) -> list[str]:
        return [series for series in among if any(word in series.lower() for word in words)]

    def grows(series: str) -> bool:
        return any(trend.drift or trend.slope for trend in trends[series])

    level = [s for s in parts if trends[s] and not grows(s)]
    on_shared = [s for s in level if any(not is_own(trend, s) for trend in trends[s])]
    prices = [*sorted(on_shared, key=lambda s: len(trends[s])), *called(("cpi", "inflation"), level)]
    split = [s for s in parts if trends[s] and any(c.kind == "cycle" for c in parts[s]) and s not in prices]
    ranked = ([*called(("gdp", "output"), split), *filter(grows, split)], prices, called(("unemp",), parts))
    return {role: next(iter(series), None) for role, series in zip(ROLES, ranked, strict=True)}
