"""How a setting is declared. The parser, the template and the manual follow from the type and this metadata."""

from collections.abc import Mapping
from dataclasses import field, fields
from typing import Any, TypeVar

T = TypeVar("T")


def setting(default: T, description: str, *, minimum: float | None = None, maximum: float | None = None) -> T:
    """A key of `makeuse.toml`: a str, int, float, bool, Literal, tuple of these, or any of them or None."""
    return field(default=default, metadata={"description": description, "minimum": minimum, "maximum": maximum})


def texts(description: str) -> tuple[str, ...]:
    """A list of texts, of which one alone needs no brackets. A whole number is taken for its digits."""
    return field(default=(), metadata={"description": description, "texts": True})


def pairs(description: str, *, several: bool = False) -> Any:
    """A table whose keys are the user's own. Each has a text, or with `several` a list as `texts` reads it."""
    return field(default_factory=dict, metadata={"description": description, "pairs": True, "texts": several})


def named_sections(kind: type[Any], description: str) -> Any:
    """Tables of one kind under names that are the user's own, as `[files.costs]` and `[files.sales]` are."""
    return field(default_factory=dict, metadata={"description": description, "section": kind, "named": True})


def section(kind: type[Any], description: str, *, optional: bool = False) -> Any:
    """A table of `makeuse.toml`. An optional one is None unless the file has it."""
    metadata = {"description": description, "section": kind}
    return field(default=None, metadata=metadata) if optional else field(default_factory=kind, metadata=metadata)


def restored(kind: type[Any], stored: Mapping[str, Any]) -> Any:
    """Settings from a manifest, which were validated when it was written. Keys added since take their defaults."""
    values = {}
    for declared in fields(kind):
        if declared.name in stored:
            value = stored[declared.name]
            if isinstance(value, dict):
                value = restored(declared.metadata["section"], value)
            values[declared.name] = with_tuples(value)
    return kind(**values)


def with_tuples(value: Any) -> Any:
    return tuple(map(with_tuples, value)) if isinstance(value, list) else value
