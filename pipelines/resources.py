"""What assets are given: the project folder, and a way to hand results to the next stage."""

from collections.abc import Iterator
from typing import Any

import dagster as dg


class ProjectFolder(dg.ConfigurableResource["ProjectFolder"]):
    """The project folder."""

    root: str


class InMemory(dg.IOManager):
    """Results pass from stage to stage within a run, and only publication writes to disk."""

    def __init__(self) -> None:
        self.results: dict[dg.AssetKey, Any] = {}

    def handle_output(self, context: dg.OutputContext, obj: Any) -> None:
        self.results[context.asset_key] = obj

    def load_input(self, context: dg.InputContext) -> Any:
        if context.asset_key not in self.results:
            raise dg.Failure(
                "A build appears whole or not at all, so its stages do not run alone. "
                "Launch the `build` job, or `rebalance` after a change to the ledger."
            )
        return self.results[context.asset_key]


@dg.io_manager  # type: ignore[arg-type]  # Like any resource, it may be a generator.
def in_memory() -> Iterator[InMemory]:
    manager = InMemory()
    yield manager
    # Dagster's contexts refer to each other, so a run's tables would otherwise wait for the cycle collector.
    manager.results.clear()
