"""Trends and the output gap over time, with their bands."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trendcycle import tables
from trendcycle.charts import canvas, drawing
from trendcycle.charts.colours import CONTRAST
from trendcycle.charts.selection import ChartUnavailableError, chosen, series_with_trend
from trendcycle.result import Fit


def _left_out(fit: Fit, series: str) -> pd.Series:
    return fit.data[series][fit.model.observed[series].isna()].dropna()


def _legend_lines(fit: Fit, series: Sequence[str]) -> int:
    return 2 if any(len(_left_out(fit, name)) for name in series) else 1


def _trend_over_data(axes: Axes, fit: Fit, series: str, trend: pd.DataFrame) -> None:
    entries = drawing.data_line(axes, fit.model.observed[series]) | drawing.bands(axes, trend, "Trend")
    if len(left_out := _left_out(fit, series)):
        x, label = drawing.positions(left_out.index), "Left out"
        (entries[label],) = axes.plot(x, left_out.to_numpy(), "x", color=CONTRAST, markersize=4, label=label)
    drawing.date_axis(axes, trend.index)
    canvas.legend(axes, entries)


def _single_height(width: float) -> float:
    return max(2.3, width / 3.2)


def trend_inflation(fit: Fit, *, width: float = canvas.WIDE) -> Figure:
    """Trend inflation's median and its 68% and 90% bands over the price series, in that series' units."""
    prices = fit.model.outline.prices
    if prices is None or "trend_inflation" not in fit.quantities:
        raise ChartUnavailableError(
            "This model has no trend inflation: that needs a series with a trend, named as the model's prices."
        )
    figure, (axes,) = canvas.panels(
        ["Trend inflation"],
        [f"Units of {prices}"],
        width,
        _single_height(width),
        _legend_lines(fit, [prices]),
    )
    _trend_over_data(axes, fit, prices, fit.bands("trend_inflation"))
    return canvas.finish(figure, fit.convergence.converged)


def output_gap(fit: Fit, *, width: float = canvas.WIDE) -> Figure:
    """The output gap's median and its 68% and 90% bands, in percent of potential output."""
    if "output_gap" not in fit.quantities:
        raise ChartUnavailableError(
            "This model has no output gap: that needs a series with a cycle and a trend, named as the model's output."
        )
    figure, (axes,) = canvas.panels(
        ["Output gap"], ["Percent of potential output"], width, _single_height(width)
    )
    drawing.zero_line(axes)
    entries = drawing.bands(axes, fit.bands("output_gap"))
    drawing.date_axis(axes, fit.data.index)
    canvas.legend(axes, entries)
    return canvas.finish(figure, fit.convergence.converged)


def trends(fit: Fit, series: str | Sequence[str] | None = None, *, width: float = canvas.WIDE) -> Figure:
    """Each series with the sum of its trends and intercepts (median, 68% and 90% bands), in its own units.

    By default every series that has a trend gets a panel.
    """
    names = chosen(series, series_with_trend(fit), "series with a trend")
    units = ["Data and trend, in the series' units"] * len(names)
    figure, grid = canvas.panels(names, units, width, lines_below=_legend_lines(fit, names))
    for axes, name in zip(grid, names, strict=True):
        parts = [fit.quantities[part.quantity] for part in fit.model.outline.of(name) if part.is_trend]
        _trend_over_data(axes, fit, name, tables.bands(np.sum(parts, axis=0), fit.data.index))
    return canvas.finish(figure, fit.convergence.converged)
