"""The presets, written in the language that users have.

The quarterly ones follow Hasenzagl, Pellegrino, Reichlin and Ricco, "A Model of the Fed's View on Inflation".
That paper writes loadings as lag polynomials but estimates them on c, c* and c*(-1), and so do we.
"""

import math
from typing import Any

from trendcycle.models.components import ARCycle, Cycle, Intercept, Trend
from trendcycle.models.declaration import Model
from trendcycle.models.declared import Declared
from trendcycle.models.equations import free
from trendcycle.models.errors import ModelError, suggestion
from trendcycle.models.expressions import scale
from trendcycle.models.sectoral import SectoralFactors
from trendcycle.models.sticky import StickyInformation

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

# The paper builds up to the benchmark in steps, from five series and AR(1) cycles.
ar = ARCycle("business")
# fmt: off
a = Model({
    "gdp":          ar                  + ARCycle() + Trend(drift=True),
    "unemployment": free(ar)            + ARCycle() + Trend(),
    "oil":          free(ar)            + ARCycle() + Trend(),
    "cpi":          free(ar)            + ARCycle() + inflation,
    "spf":          free(ar, ar.lag(1)) + ARCycle() + inflation + Trend(),
})
b = a.replace({"business, *_cycle": Cycle(), "spf": free(bc, bc.star) + Cycle() + inflation + Trend()})
c = b.add(oil=ep, cpi=free(ep), spf=free(ep))
d = c.add(employment=free(bc) + Cycle() + Trend(drift=True), core=free(bc, ep) + Cycle() + inflation)
e = d.add(uom=free(bc, bc.star, ep) + Cycle() + inflation + Trend())
f = (e.add(employment=free(bc.star), unemployment=free(bc.star), oil=free(bc.star))
      .add(cpi=free(bc.star, ep.star), core=free(bc.star, ep.star))
      .add(uom=free(bc.star.lag(1), ep.star), spf=free(bc.star.lag(1), ep.star))
      .select(*benchmark.series))  # which equals the benchmark

gd = Cycle("global_demand")
global_ = benchmark.replace(energy=gd).drop("oil.global_demand").add(
    oil=free(gd, gd.star),
    global_ip=free(bc, bc.star) + gd + Cycle() + Trend(drift=True),
    bdi=free(bc, bc.star, gd) + Cycle() + Trend(),
)
# fmt: on

stylised = b.select("gdp", "cpi", "spf").drop("spf_cycle", "spf_trend")
# cpi is a four-quarter rate, so the survey's year ahead is cpi in four quarters' time.
_with_ar2 = stylised.add(cpi=free(bc.lag(1))).replace({"business, cpi_cycle": ARCycle(order=2)})
stylised_re = _with_ar2.replace(spf=_with_ar2.expectation("cpi", ahead=4, measured_by="spf"))

# The same authors' monthly models, from "Monitoring the Economy in Real Time".
potential = Trend("potential", drift=True, natural_units=True)
lags = free(bc, bc.lag(1), bc.lag(2), bc.lag(3))
# fmt: off
undisciplined = Model({
    "gdp":          bc              + Cycle() + potential,
    "spf_gdp":      lags            + Cycle() + 3 * potential + Intercept(),
    "unemployment": lags            + Cycle() + Trend(),
    "employment":   lags            + Cycle() + Trend(drift=True),
    "oil":          ep              + Cycle() + Trend(),
    "cpi":          lags + free(ep) + Cycle() + inflation,
    "spf":          lags + free(ep) + Cycle() + inflation,
    "uom":          lags + free(ep) + Cycle() + inflation + Trend(),
}, frequency="M", quarterly={"gdp": "sum", "spf_gdp": "last", "spf": "last"}, measurement_error=1e-4)
# fmt: on
undisciplined = undisciplined.with_bounds("*.damping", upper=0.98)
undisciplined = undisciplined.with_start("*.damping", 0.9).with_start("*.frequency", 2 * math.pi / 96)
gap = bc + undisciplined["gdp_cycle"]
tracking = undisciplined.add(cbo=scale("gdp") / scale("cbo") * gap).with_quarterly(cbo="sum")

m2 = StickyInformation()
_STICKY = {
    "sticky-m0": (m2.with_options(varying_persistence=False), "Sticky information: constant persistence"),
    "sticky-m1": (
        m2.with_options(varying_persistence=False, varying_stickiness=False),
        "Sticky information: constant persistence and stickiness",
    ),
    "sticky-m2": (m2, "Sticky information: both vary; Mertens and Nason's best"),
    "sticky-m3": (m2.with_options(varying_stickiness=False), "Sticky information: constant stickiness"),
}
ucsv = StickyInformation(surveys=(), varying_persistence=False, noise=False).fix("persistence.value", 0)

_PRESETS: dict[str, tuple[Declared, str]] = {
    "a": (a, "Five series, an AR(1) business cycle and trend inflation"),
    "b": (b, "a with stochastic cycles"),
    "c": (c, "b with an energy price cycle"),
    "d": (d, "c with employment and core inflation"),
    "e": (e, "d with households' expectations"),
    "benchmark": (f, "The paper's model (alias f): e with phase shifts in all loadings"),
    "benchmark-lags": (benchmark.with_literal_lags(), "The benchmark with literal lags in place of c*"),
    "benchmark-no-spf": (benchmark.drop("spf"), "The benchmark without spf; runs on the bundled data"),
    "employment-ratio": (
        benchmark.rename(employment="employment_ratio"),
        "The benchmark with employment over population",
    ),
    "global": (global_, "The benchmark with world production, shipping costs and a global demand cycle"),
    "stylised": (stylised, "Output, inflation and expectations only"),
    "stylised-re": (stylised_re, "stylised with AR(2) cycles and model-consistent expectations"),
    "monthly-undisciplined": (undisciplined, "Monthly and quarterly series together, with surveys of GDP"),
    "monthly-tracking": (tracking, "monthly-undisciplined, held to the CBO's output gap"),
    "monthly-tracking-original": (
        tracking.replace(cbo=gap),
        "monthly-tracking with the authors' mis-scaled CBO equation, for replication",
    ),
    **_STICKY,
    **{
        f"{name}-no-noise": (spec.with_options(noise=False), f"{name} without noise in inflation")
        for name, (spec, _) in _STICKY.items()
    },
    "sticky-m2-probit": (
        m2.with_options(probit=True),
        "sticky-m2 with stickiness the normal cdf of an AR(1)",
    ),
    "ucsv": (ucsv, "Stock and Watson's trend and noise with stochastic volatility; runs on the bundled data"),
    "sectoral": (
        SectoralFactors(),
        "Kirker's core inflation, from a factor for each sector of the price index",
    ),
    "sectoral-joint": (
        SectoralFactors(variant="joint"),
        "sectoral with the aggregates informing the factors too",
    ),
}
_ALIASES = {"f": "benchmark"}


def list_models() -> list[str]:
    """The names of the presets."""
    return list(_PRESETS)


def describe_model(name: str) -> str:
    """One line on what a preset is."""
    return _PRESETS[get_model(name).name][1]


def get_model(name: str) -> Any:
    """A preset by name: a `Model`, a `StickyInformation` or a `SectoralFactors`."""
    name = _ALIASES.get(name, name)
    if name not in _PRESETS:
        raise ModelError(f"There is no model {name!r}. {suggestion(name, _PRESETS)}")
    return _PRESETS[name][0].named(name)
