"""A region and a year: the unit that is built, stored and chosen on the command line."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from makeuse.core.errors import RefusalError, listed


class Partition(NamedTuple):
    region: str
    year: int

    def __str__(self) -> str:
        return f"{self.region} {self.year}"

    def under(self, folder: Path) -> Path:
        return folder / self.region / str(self.year)


def partitions_under(folder: Path) -> list[Partition]:
    """The `<region>/<year>` folders in a folder, by year and then region."""
    found = [
        Partition(path.parent.name, int(path.name))
        for path in folder.glob("*/[1-9][0-9][0-9][0-9]")
        if path.is_dir() and not path.parent.name.startswith(".")
    ]
    return sorted(found, key=lambda partition: (partition.year, partition.region))


def matching(partitions: Sequence[Partition], region: str | None, year: int | None, what: str) -> list[Partition]:
    """Those of a region and year, either of which may be left open. `what` says what they have, for the refusal."""
    found = [p for p in partitions if region in (None, p.region) and year in (None, p.year)]
    if not found:
        wanted = " ".join(str(part) for part in (region, year) if part is not None)
        others = f" There is for: {listed(partitions)}." if partitions else ""
        raise RefusalError(f"There is no {what}{' for ' + wanted if wanted else ''}.{others}")
    return found


def only(partitions: Sequence[Partition], region: str | None, year: int | None, what: str) -> Partition:
    found = matching(partitions, region, year, what)
    if len(found) > 1:
        raise RefusalError(f"Choose one with --region and --year: {listed(found)}.")
    return found[0]
