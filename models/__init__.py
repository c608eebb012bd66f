"""The declaration language and the collection of models. Start with `declaration`."""

from trendcycle.models.collection import describe_model, get_model, list_models
from trendcycle.models.components import ARCycle, Cycle, Intercept, Noise, Trend
from trendcycle.models.declaration import Model
from trendcycle.models.equations import free, negative, positive
from trendcycle.models.errors import DataError, ModelError, TrendCycleError
from trendcycle.models.expressions import cos, exp, log, param, scale, sin, sqrt
from trendcycle.models.priors import Prior
from trendcycle.models.sectoral import SectoralFactors
from trendcycle.models.sticky import StickyInformation

__all__ = [
    "ARCycle",
    "Cycle",
    "DataError",
    "Intercept",
    "Model",
    "ModelError",
    "Noise",
    "Prior",
    "SectoralFactors",
    "StickyInformation",
    "Trend",
    "TrendCycleError",
    "cos",
    "describe_model",
    "exp",
    "free",
    "get_model",
    "list_models",
    "log",
    "negative",
    "param",
    "positive",
    "scale",
    "sin",
    "sqrt",
]
