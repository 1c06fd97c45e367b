"""Keep the daemon of `makeuse ui` to the runs that the UI launched. Dagster's storage may hold others."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import dagster as dg

from makeuse.pipelines.server import dagster_commands

# Dagster remembers the Automation switches under this name.
LOCATION = "makeuse"
# Dagster's storage labels each run with the code location that it was launched from.
_LAUNCHED_HERE = {".dagster/repository": f"__repository__@{LOCATION}"}


def _launched_here(filters: dg.RunsFilter | None) -> dg.RunsFilter:
    asked = dg.RunsFilter() if filters is None else filters
    fields = {name: getattr(asked, name) for name in inspect.signature(dg.RunsFilter).parameters}
    return dg.RunsFilter(**fields | {"tags": {**asked.tags, **_LAUNCHED_HERE}})


def _narrowed(search: Callable[..., Any]) -> Callable[..., Any]:
    def narrowed(instance: dg.DagsterInstance, filters: dg.RunsFilter | None = None, *more: Any, **named: Any) -> Any:
        return search(instance, _launched_here(filters), *more, **named)

    return narrowed


def main(command: Sequence[str]) -> None:
    """Dagster's daemon, blind to other runs.

    It would otherwise wait behind one that has started, and fail one that is queued, as it cannot find its code.
    """
    for name in ("get_runs", "get_run_records"):
        setattr(dg.DagsterInstance, name, _narrowed(getattr(dg.DagsterInstance, name)))
    dagster_commands.main(command)
