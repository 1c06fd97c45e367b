"""Compile balanced Make and Use tables, and the models that follow from them."""

import importlib
from typing import TYPE_CHECKING, Any

from makeuse.core.errors import RefusalError
from makeuse.core.version import VERSION

if TYPE_CHECKING:
    from makeuse.api import Project, open_project
    from makeuse.pipelines.notebook_loop import open_workbench

__all__ = ["Project", "RefusalError", "__version__", "open_project", "open_workbench"]
__version__ = VERSION
_HOMES = {"Project": "api", "open_project": "api", "open_workbench": "pipelines.notebook_loop"}


def __getattr__(name: str) -> Any:
    """The API is imported on first use, so that the command line starts without pandas."""
    if name in _HOMES:
        return getattr(importlib.import_module(f"makeuse.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'makeuse' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
