"""Compile balanced Make and Use tables, and the models that follow from them."""

import importlib
from typing import TYPE_CHECKING, Any

from makeuse.core.errors import RefusalError
from makeuse.core.version import VERSION

if TYPE_CHECKING:
    from makeuse.api import Project, open_project

__all__ = ["Project", "RefusalError", "__version__", "open_project"]
__version__ = VERSION


def __getattr__(name: str) -> Any:
    """The API is imported on first use, so that the command line starts without pandas."""
    if name in ("Project", "open_project"):
        return getattr(importlib.import_module("makeuse.api"), name)
    raise AttributeError(f"module 'makeuse' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
