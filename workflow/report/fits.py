"""The report on one fit."""

from trendcycle.report import estimation, findings
from trendcycle.report.page import Page
from trendcycle.report.rendering import render
from trendcycle.result import Fit

_SECTIONS = (
    findings.trend_inflation,
    findings.output_gap,
    findings.trends,
    findings.decomposition,
    findings.phillips_curve,
    estimation.prior_posterior,
    estimation.convergence,
    estimation.equations,
    estimation.parameters,
    estimation.run_record,
)


def _lead(fit: Fit) -> list[str]:
    dates, estimated = fit.data.index, fit.estimation_model.data.index
    lines = [f"Sample: {dates[0]} to {dates[-1]}. Series: {', '.join(fit.data.columns)}."]
    if not dates.equals(estimated):
        lines.append(f"The parameters were estimated on {estimated[0]} to {estimated[-1]}.")
    return lines


def fit_page(fit: Fit) -> Page:
    """The content of `fit_report`, for a report that extends it."""
    sections = [section for make in _SECTIONS if (section := make(fit)) is not None]
    return Page(
        f"Trends and cycles: {fit.spec.name}", _lead(fit), fit.warnings, findings.headlines(fit), sections
    )


def fit_report(fit: Fit) -> str:
    """One self-contained HTML page on a fit of any model, without the charts that the model lacks."""
    return render(fit_page(fit))
