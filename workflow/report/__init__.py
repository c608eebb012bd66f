"""Reports: single HTML files that need no network and hold no scripts.

`fit_report` describes a fit and `forecast_report` a forecast. Any other report is a `Page`, which `render`
turns into HTML::

    from trendcycle import charts
    from trendcycle.report import Chart, Page, Section, Table, render

    gap = Chart(charts.output_gap(fit), alt="The output gap", caption="Percent of potential output.")
    latest = Table(fit.bands("output_gap").tail(4))
    html = render(Page("Slack", warnings=fit.warnings, sections=[Section("Output gap", [gap, latest])]))
"""

from trendcycle.report.fits import fit_report
from trendcycle.report.forecasts import forecast_report
from trendcycle.report.page import Chart, Code, Facts, Gallery, Headline, Page, Section, Table
from trendcycle.report.rendering import render

__all__ = [
    "Chart",
    "Code",
    "Facts",
    "Gallery",
    "Headline",
    "Page",
    "Section",
    "Table",
    "fit_report",
    "forecast_report",
    "render",
]
