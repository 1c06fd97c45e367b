"""List each folder and hash each file once, while many years of a project are judged together."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

P = ParamSpec("P")
T = TypeVar("T")
_SEEN: ContextVar[dict[object, Any] | None] = ContextVar("seen", default=None)


@contextmanager
def one_look() -> Iterator[None]:
    """Nothing may be written to the project inside this block."""
    seen = _SEEN.get()
    token = _SEEN.set({} if seen is None else seen)
    try:
        yield
    finally:
        _SEEN.reset(token)


def remembered(function: Callable[P, T]) -> Callable[P, T]:
    """Within `one_look`, callers share one answer, and so must not change it."""

    @wraps(function)
    def recall(*arguments: P.args, **named: P.kwargs) -> T:
        if (seen := _SEEN.get()) is None:
            return function(*arguments, **named)
        if (key := (function, *arguments, *named.items())) not in seen:
            seen[key] = function(*arguments, **named)
        return cast(T, seen[key])

    return recall
