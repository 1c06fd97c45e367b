"""The order in which a region's years are built when it has benchmarks, and which builds are one backfill."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.files.one_look import one_look
from makeuse.warehouse.builds import current_build, current_builds
from makeuse.warehouse.freshness import COMPARED, changed_files, fingerprint, has_todays_tables
from makeuse.warehouse.other_years import benchmark_before, series_of, span_of


class Turn(NamedTuple):
    """A place in the order of builds, which is a year's own number unless it goes ahead of earlier years."""

    place: float
    partition: Partition

    @property
    def is_ahead(self) -> bool:
        return self.place != self.partition.year


@one_look()
def turns(root: Path, partitions: Sequence[Partition]) -> list[Turn]:
    """A benchmark has two: ahead of the years that draw on it, and after them, to be compared with the year before."""
    found = [Turn(partition.year, partition) for partition in partitions]
    for partition in partitions:
        if earlier := benchmark_before(root, partition, series_of(root)):
            found.append(Turn(earlier.year + 0.5, partition))
    return sorted(found)


def place_in_line(root: Path, partition: Partition) -> float:
    """That of its next turn. A benchmark goes ahead only while its tables are out of date."""
    first = turns(root, [partition])[0]
    return first.place if first.is_ahead and not has_todays_tables(root, partition) else partition.year


class Backfill(NamedTuple):
    """The builds that bring the years between two benchmarks into line with them."""

    name: str
    title: str


def backfill_between(root: Path, span: Sequence[Partition], occasion: str = "") -> Backfill:
    runs = [build.manifest.run_id for build in current_builds(root, span)]
    name = hashlib.sha256(repr([*span, *runs, occasion]).encode()).hexdigest()[:8]
    return Backfill(name, f"{span[0].region} between the benchmarks {span[0].year} and {span[1].year}")


@one_look()
def backfill_of(root: Path, partition: Partition) -> Backfill | None:
    """None unless the year is to draw on a benchmark that is new to it, or has changed."""
    try:
        if not (span := span_of(root, partition, series_of(root))):
            return None
        hashes, build = fingerprint(root, partition), current_build(root, partition)
        folders = tuple(f"warehouse/current/{each.region}/{each.year}/" for each in span)
        changed = changed_files(build, hashes) if build else list(hashes)
        is_revised = any(path.startswith(folders) and not path.endswith(COMPARED) for path in changed)
        return backfill_between(root, span) if is_revised else None
    except (RefusalError, OSError):
        return None  # The build will say why.
