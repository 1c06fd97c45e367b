"""The order of builds: a year follows its region's earlier years and its benchmarks. Others may run in parallel."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait

from makeuse.core.partitions import Partition
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.warehouse.backfills import Turn


def with_years(partitions: Sequence[Partition]) -> list[Partition]:
    """In order of year, with the partition of all its regions after each year's own."""
    years = {Partition(ALL_REGIONS, partition.year) for partition in partitions}
    return sorted({*partitions, *years}, key=lambda p: (p.year, p.region == ALL_REGIONS, p.region))


def waits_for(turn: Turn, other: Turn, by_year: bool = False) -> bool:
    """A year reads its region's earlier turns, as its reference and for volumes and jumps.

    Regions that are protected together read each other's too, and so go `by_year`.
    """
    if turn.partition.region == ALL_REGIONS:
        return other.partition.year == turn.partition.year and other != turn
    return (by_year or other.partition.region == turn.partition.region) and other.place < turn.place


def in_order(
    partitions: Sequence[Partition],
    start: Callable[[Partition], Future[None] | None],
    *,
    by_year: bool = False,
    ahead: Sequence[Turn] = (),
    start_ahead: Callable[[Partition], Future[None] | None] = lambda _partition: None,
) -> Iterator[tuple[Partition, Future[None]]]:
    """Start each as soon as it may, and give it back once it is done. `start` gives None if there is nothing to do.

    `ahead` has the further turns of benchmarks, which `start_ahead` starts.
    """
    waiting = sorted([*(Turn(p.year, p) for p in partitions), *ahead], key=lambda turn: turn.place)
    running: dict[Future[None], Turn] = {}
    while waiting or running:
        for future in [future for future in running if future.done()]:
            yield running.pop(future).partition, future
        unfinished = [*running.values(), *waiting]
        ready = next((p for p in waiting if not any(waits_for(p, other, by_year) for other in unfinished)), None)
        if ready is None:
            wait(running, 1, FIRST_COMPLETED)  # On Windows, Ctrl-C cannot end a wait that has no limit.
            continue
        waiting.remove(ready)
        if started := (start_ahead if ready.is_ahead else start)(ready.partition):
            running[started] = ready
