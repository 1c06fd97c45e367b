"""The order of builds: a year follows its region's earlier years. Other builds may run in parallel."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait

from makeuse.core.partitions import Partition
from makeuse.core.schemas.regional_tables import ALL_REGIONS


def with_years(partitions: Sequence[Partition]) -> list[Partition]:
    """In order of year, with the partition of all its regions after each year's own."""
    years = {Partition(ALL_REGIONS, partition.year) for partition in partitions}
    return sorted({*partitions, *years}, key=lambda p: (p.year, p.region == ALL_REGIONS, p.region))


def waits_for(partition: Partition, other: Partition, by_year: bool = False) -> bool:
    """A year reads its region's earlier years, as its reference and for volumes and jumps.

    Regions that are protected together read each other's too, and so go `by_year`.
    """
    if partition.region == ALL_REGIONS:
        return other.year == partition.year and other != partition
    return (by_year or other.region == partition.region) and other.year < partition.year


def in_order(
    partitions: Sequence[Partition], start: Callable[[Partition], Future[None] | None], *, by_year: bool = False
) -> Iterator[tuple[Partition, Future[None]]]:
    """Start each as soon as it may, and give it back once it is done. `start` gives None if there is nothing to do."""
    waiting = list(partitions)
    running: dict[Future[None], Partition] = {}
    while waiting or running:
        for future in [future for future in running if future.done()]:
            yield running.pop(future), future
        unfinished = [*running.values(), *waiting]
        ready = next((p for p in waiting if not any(waits_for(p, other, by_year) for other in unfinished)), None)
        if ready is None:
            wait(running, 1, FIRST_COMPLETED)  # On Windows, Ctrl-C cannot end a wait that has no limit.
            continue
        waiting.remove(ready)
        if started := start(ready):
            running[started] = ready
