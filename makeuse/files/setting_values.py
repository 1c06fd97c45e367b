"""Validate one setting's value with pydantic, and say what is wrong with it in the words of a TOML file."""

import operator
import types
import typing
from collections.abc import Mapping
from functools import cache, reduce
from typing import TYPE_CHECKING, Annotated, Any, Literal

from makeuse.core.errors import listed, suggestion
from makeuse.core.settings.keys import with_tuples
from makeuse.core.words import quoted

if TYPE_CHECKING:
    from pydantic import TypeAdapter
    from pydantic_core import ErrorDetails

_LARGEST = 10**18
# What a value should have been, by pydantic's type of error.
_EXPECTED = {
    "string_type": "text in quotation marks",
    "int_type": "a whole number",
    "float_type": "a number",
    "bool_type": "true or false",
    "tuple_type": "a list in square brackets",
}


def validated(value: Any, hint: Any, declared: Mapping[str, Any]) -> Any:
    """The value as its declared type, or a ValueError that ends a sentence about it."""
    from pydantic import ValidationError

    if declared.get("texts"):
        value = tuple(str(v) if type(v) in (int, float) else v for v in (value if isinstance(value, list) else [value]))
    try:
        return _adapter(hint, declared.get("minimum"), declared.get("maximum")).validate_python(
            with_tuples(value), strict=True
        )
    except ValidationError as error:
        raise ValueError(_explained(error.errors()[0], hint)) from None


@cache
def _adapter(hint: Any, minimum: float | None, maximum: float | None) -> "TypeAdapter[Any]":
    from pydantic import TypeAdapter

    low, high = -_LARGEST if minimum is None else minimum, _LARGEST if maximum is None else maximum
    return TypeAdapter(_bounded(hint, low, high))


def _bounded(hint: Any, low: float, high: float) -> Any:
    """The type with the range on each number in it, so that the range also holds for the items of a list."""
    from pydantic import Field

    if hint is int:
        return Annotated[int, Field(ge=int(low), le=int(high))]
    if hint is float:
        return Annotated[float, Field(ge=low, le=high, allow_inf_nan=False)]
    origin, parts = typing.get_origin(hint), [_bounded(part, low, high) for part in typing.get_args(hint)]
    if origin in (typing.Union, types.UnionType):
        return reduce(operator.or_, parts)
    return origin[tuple(parts)] if origin in (tuple, dict) else hint


def _explained(error: "ErrorDetails", hint: Any) -> str:
    kind, value, limits = error["type"], error["input"], error.get("ctx", {})
    if kind.startswith(("float", "finite", "less", "greater")) and type(value) in (int, float):
        if not abs(value) <= _LARGEST:
            return "must be a finite number below 1e18."
        side, limit = ("least", limits["ge"]) if "ge" in limits else ("most", limits["le"])
        return f"must be at {side} {limit:g}, not {value:g}."
    if kind == "literal_error":
        choices = choices_of(hint)
        near = suggestion(value[:60], map(str, choices)) if isinstance(value, str) else ""
        return f"must be one of {listed(map(toml_text, choices), 20)}, not {_shown(value)}.{near}"
    if kind in _EXPECTED:
        return f"must be {_EXPECTED[kind]}, not {_shown(value)}."
    return f"cannot be {_shown(value)}. {error['msg']}."


def choices_of(hint: Any) -> list[Any]:
    if typing.get_origin(hint) is Literal:
        return list(typing.get_args(hint))
    return [choice for part in typing.get_args(hint) for choice in choices_of(part)]


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return f"the text {quoted(value)}"
    if isinstance(value, int) and abs(value) > _LARGEST:
        return "so large a number"
    return "a section" if isinstance(value, dict) else "a list" if isinstance(value, tuple) else toml_text(value)


def toml_text(value: object) -> str:
    """One of our own values, as it is written in the file."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(toml_text, value))}]"
    return f'"{value}"' if isinstance(value, str) else str(value).lower()
