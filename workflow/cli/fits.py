"""The commands that make and use a single fit."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from trendcycle.cli import options as o

if TYPE_CHECKING:
    from trendcycle.result import Fit


def _print_headlines(result: "Fit", folder: Path) -> None:
    dates = result.data.index
    print(f"{result.spec.name}, {dates[0]} to {dates[-1]}")
    print(
        result.convergence if result.convergence.converged else "NOT CONVERGED: these numbers are unreliable."
    )
    for quantity, label in (("trend_inflation", "Trend inflation"), ("output_gap", "Output gap")):
        if quantity in result.quantities:
            last = result.bands(quantity).iloc[-1]
            print(
                f"{label} in {dates[-1]}: {last['q50']:.2f}% (90% band {last['q05']:.2f} to {last['q95']:.2f})"
            )
    if result.phillips is not None:
        print(f"Phillips slope: {result.phillips.slope:.2f}")
    print(f"Report: {folder / 'report.html'}")


def fit(
    model: o.ModelName = o.DEFAULT_MODEL,
    data: o.Data = None,
    start: o.Start = None,
    end: o.End = None,
    sampler: o.Sampler = "nuts",
    priors: o.Priors = None,
    draws: o.Draws = None,
    tune: o.Tune = None,
    chains: o.Chains = 4,
    thin: o.Thin = None,
    target_accept: o.TargetAccept = 0.8,
    cores: o.Cores = None,
    seed: o.Seed = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    quiet: o.Quiet = False,
) -> None:
    """Estimate a model; write its draws, tables and report."""
    from trendcycle.cli import inputs
    from trendcycle.progress import Progress
    from trendcycle.result import FILES

    spec, table = inputs.read_model(model, priors), inputs.read_data(data, start, end)
    spec.bind(table)  # a mistake should not wait for PyMC to load
    folder = inputs.output_folder(out, spec.name, FILES, overwrite)
    from trendcycle import fitting

    result = fitting.fit(
        spec,
        table,
        sampler,
        draws=draws,
        tune=tune,
        chains=chains,
        thin=thin,
        target_accept=target_accept,
        cores=cores,
        seed=seed,
        progress=not quiet,
    )
    Progress(not quiet).say("Writing the report.")
    result.save(folder, overwrite)
    _print_headlines(result, folder)


def report(folder: o.FitFolder) -> None:
    """Draw a fit's report.html again from its posterior.nc."""
    from trendcycle import folders
    from trendcycle.report import fit_report
    from trendcycle.result import load

    result = load(folder)
    home = folder.parent if folder.is_file() else folder
    with folders.writing(home, overwrite=True) as staged:
        (staged / "report.html").write_text(fit_report(result), encoding="utf-8")
    _print_headlines(result, home)


def models(
    model: Annotated[
        str | None, Argument(metavar="[MODEL]", help="A preset or FILE.py:NAME to print in full.")
    ] = None,
) -> None:
    """List the presets, or show one model's equations and priors."""
    from trendcycle.cli import inputs
    from trendcycle.models import describe_model, list_models

    if model is not None:
        print(inputs.read_model(model))
        return
    width = max(map(len, list_models()))
    for name in list_models():
        print(f"{name:<{width}}  {describe_model(name)}")
