"""Charts of a fit. Each function returns a Matplotlib figure, and none touches pyplot or its settings::

    from trendcycle import charts

    charts.output_gap(fit).savefig("gap.pdf")
    charts.decomposition(fit, "cpi").savefig("cpi.png", dpi=200)

Every chart takes a `width` in inches and arranges its panels to suit it. A chart of a fit that has not
converged is stamped so. Asking for a chart that the model lacks raises `ChartUnavailableError`, a
`TrendCycleError`. To draw others in the same style, see `canvas` and `drawing`.
"""

from trendcycle.charts.contributions import decomposition
from trendcycle.charts.densities import prior_posterior
from trendcycle.charts.histories import output_gap, trend_inflation, trends
from trendcycle.charts.phillips import phillips_curve
from trendcycle.charts.selection import ChartUnavailableError

__all__ = [
    "ChartUnavailableError",
    "decomposition",
    "output_gap",
    "phillips_curve",
    "prior_posterior",
    "trend_inflation",
    "trends",
]
