"""Which series give the output gap, trend inflation and the Phillips curve, when a declaration does not say.

output
    A series with a cycle and a trend: one whose name holds "gdp" or "output", else the first whose trend grows.
prices
    A series on a trend that does not grow and is shared, in natural units or named for inflation, preferring
    one with no other trend; else a series with a trend whose name holds "cpi", "hicp" or "infl". Never slack.
slack
    The first series whose name holds "unemp".
"""

from collections import Counter
from collections.abc import Iterable, Mapping

from trendcycle.models.components import Trend
from trendcycle.models.equations import Equation

ROLES = ("output", "prices", "slack")


def infer(equations: Mapping[str, Equation], candidates: Iterable[str]) -> dict[str, str | None]:
    parts = {series: {term.state.component for term in equations[series].terms} for series in candidates}
    trends = {series: [c for c in held if isinstance(c, Trend)] for series, held in parts.items()}

    def called(words: tuple[str, ...], among: Iterable[str]) -> list[str]:
        return [series for series in among if any(word in series.lower() for word in words)]

    def grows(series: str) -> bool:
        return any(trend.drift or trend.slope for trend in trends[series])

    users = Counter(c for equation in equations.values() for c in {t.state.component for t in equation.terms})

    def looks_like_inflation(trend: Trend) -> bool:
        return users[trend] > 1 or trend.natural_units or "infl" in trend.name.lower()

    slack = called(("unemp",), parts)
    level = [s for s in parts if trends[s] and not grows(s) and s not in slack]
    named = called(("cpi", "hicp", "infl"), level)
    on_inflation = [s for s in level if any(map(looks_like_inflation, trends[s]))]
    prices = [*sorted(on_inflation, key=lambda s: (len(trends[s]), s not in named)), *named]
    split = [s for s in parts if trends[s] and any(c.kind == "cycle" for c in parts[s]) and s not in prices]
    ranked = ([*called(("gdp", "output"), split), *filter(grows, split)], prices, slack)
    return {role: next(iter(series), None) for role, series in zip(ROLES, ranked, strict=True)}
