"""Declarations as JSON. Each object is its class's name under "type" and the fields that are not default.

Stored results hold this text, so a field may be added with a default, but never renamed or removed.
"""

import dataclasses
import json
from collections.abc import Mapping, Sequence
from typing import Any

from trendcycle.models.components import ARCycle, Cycle, Intercept, Noise, Trend
from trendcycle.models.equations import Equation, State, Term
from trendcycle.models.errors import ModelError
from trendcycle.models.expressions import Expression
from trendcycle.models.parameters import Parameter
from trendcycle.models.priors import Prior

_PARTS = (ARCycle, Cycle, Equation, Expression, Intercept, Noise, Parameter, Prior, State, Term, Trend)


def _encode(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        held = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        return {"type": type(value).__name__} | {f.name: _encode(v) for f, v in held if v != f.default}
    if isinstance(value, Mapping):
        return {"type": "Mapping", "items": _encode(tuple(value.items()))}
    if isinstance(value, tuple):
        return [_encode(item) for item in value]
    return value.item() if hasattr(value, "item") else value


def dumps(declaration: Any) -> str:
    return json.dumps(_encode(declaration))


def loads(text: str, families: Sequence[type]) -> Any:
    classes = {part.__name__: part for part in (*_PARTS, *families)}

    def decode(value: Any) -> Any:
        if isinstance(value, list):
            return tuple(decode(item) for item in value)
        if not isinstance(value, dict):
            return value
        fields = {key: decode(item) for key, item in value.items() if key != "type"}
        return dict(fields["items"]) if value["type"] == "Mapping" else classes[value["type"]](**fields)

    try:
        declaration = decode(json.loads(text))
    except (json.JSONDecodeError, AttributeError, KeyError, TypeError) as error:
        raise ModelError(
            f"This is not a declaration that this version of trendcycle can read ({error})."
        ) from None
    if not isinstance(declaration, tuple(families)):
        raise ModelError("This JSON does not describe a model.")
    return declaration
