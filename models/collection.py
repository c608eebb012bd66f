"""The presets, after Hasenzagl, Pellegrino, Reichlin and Ricco, "A Model of the Fed's View on Inflation".

The paper writes loadings as lag polynomials but estimates them on c, c* and c*(-1), and so do we.
"""

from trendcycle.models.components import Cycle, Trend
from trendcycle.models.declaration import Model
from trendcycle.models.equations import free
from trendcycle.models.errors import ModelError, suggestion

bc, ep = Cycle("business"), Cycle("energy")
inflation = Trend("inflation", natural_units=True)

# Cycle() and Trend() without a name are the series' own.
# fmt: off
benchmark = Model({
    "gdp":          bc                                                    + Cycle() + Trend(drift=True),
    "employment":   free(bc, bc.star)                                     + Cycle() + Trend(drift=True),
    "unemployment": free(bc, bc.star)                                     + Cycle() + Trend(),
    "oil":          free(bc, bc.star)                 + ep                + Cycle() + Trend(),
    "cpi":          free(bc, bc.star)                 + free(ep, ep.star) + Cycle() + inflation,
    "core":         free(bc, bc.star)                 + free(ep, ep.star) + Cycle() + inflation,
    "uom":          free(bc, bc.star, bc.star.lag(1)) + free(ep, ep.star) + Cycle() + inflation + Trend(),
    "spf":          free(bc, bc.star, bc.star.lag(1)) + free(ep, ep.star) + Cycle() + inflation + Trend(),
}, output="gdp", prices="cpi", slack="unemployment")
# fmt: on

_PRESETS = {
    "benchmark": (benchmark, "The paper's model: business and energy cycles, and trend inflation"),
    "benchmark-no-spf": (benchmark.drop("spf"), "The benchmark without spf; runs on the bundled data"),
}


def list_models() -> list[str]:
    """The names of the presets."""
    return list(_PRESETS)


def describe_model(name: str) -> str:
    """One line on what a preset is."""
    return _PRESETS[get_model(name).name][1]


def get_model(name: str) -> Model:
    """A preset by name."""
    if name not in _PRESETS:
        raise ModelError(f"There is no model {name!r}. {suggestion(name, _PRESETS)}")
    return _PRESETS[name][0].named(name)
