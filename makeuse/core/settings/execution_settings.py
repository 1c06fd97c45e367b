"""Settings for where builds run."""

from dataclasses import dataclass
from typing import Literal

from makeuse.core.settings.keys import setting


@dataclass(frozen=True)
class Execution:
    executor: Literal["in_process", "dask"] = setting(
        "in_process", "One process, or a Dask cluster, which needs the extra `makeuse[dask]`."
    )
    scheduler: str | None = setting(
        None, "The address of a running Dask scheduler. When unset, each command starts a cluster on this machine."
    )
    workers: int = setting(2, "The worker processes of a cluster that is started on this machine.", minimum=1)
    connect_seconds: float = setting(30.0, "How long to wait for the scheduler, and for its first worker.", minimum=1)
