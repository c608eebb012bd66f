"""The historical decomposition."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from trendcycle.charts import canvas, drawing
from trendcycle.charts.colours import component_colours
from trendcycle.charts.selection import chosen, series_with_cycle, series_with_trend
from trendcycle.result import Fit

_TOTAL = "Data less trend"


def decomposition(
    fit: Fit, series: str | Sequence[str] | None = None, *, width: float = canvas.WIDE
) -> Figure:
    """Each series' deviation from its trend as stacked bars by component, in its own units.

    The bars are posterior means, which add up to the data as medians would not. By default every series that
    has more than a trend gets a panel.
    """
    names = chosen(series, series_with_cycle(fit), "series with a cycle or noise")
    outline, with_trend = fit.model.outline, series_with_trend(fit)
    colours = component_colours(outline)
    cycles = {name: [part for part in outline.of(name) if not part.is_trend] for name in names}
    labels = ([*(part.component for part in parts), _TOTAL] for parts in cycles.values())
    units = [
        f"Deviation from {'trend' if name in with_trend else 'zero'}, in the series' units" for name in names
    ]
    figure, grid = canvas.panels(
        names, units, width, lines_below=max(canvas.legend_lines(row, width) for row in labels)
    )
    for axes, name in zip(grid, names, strict=True):
        means = {part.component: fit.quantities[part.quantity].mean(axis=0) for part in outline.of(name)}
        table = pd.DataFrame(means, fit.data.index)
        shown = {part.component: colours[part] for part in cycles[name]}
        deviation = fit.model.observed[name] - table.drop(columns=list(shown)).sum(axis=1)
        drawing.zero_line(axes)
        entries = drawing.stacked_bars(axes, table[list(shown)], shown)
        entries |= drawing.data_line(axes, deviation, _TOTAL if name in with_trend else "Data")
        drawing.date_axis(axes, fit.data.index)
        canvas.legend(axes, entries)
    return canvas.finish(figure, fit.convergence.converged)
