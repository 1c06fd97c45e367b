"""The history of a region and year: which versions were made current or released, and the switch under way."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from makeuse.core.partitions import Partition
from makeuse.warehouse.layout import Layout

PUBLISHED = "published"
ROLLED_BACK = "rolled back"
WITHDRAWN = "withdrawn"
RESTORED = "restored"
# It was current already when the record began.
FOUND = "found"
# Its manifest was lost, so it was taken out to be built again.
LOST = "lost"


@dataclass(frozen=True)
class Switch:
    """`version` takes the place of `before`. Either is None for no current version at all. `time` is in UTC.

    `run_id` tells the version from one that another copy of the project gave the same number.
    """

    region: str
    year: int
    version: int | None
    before: int | None
    action: str
    time: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="milliseconds"))
    run_id: str = ""

    @property
    def partition(self) -> Partition:
        return Partition(self.region, self.year)

    @property
    def outcome(self) -> str:
        if self.version is None:
            return f"{self.partition}: no version is current."
        replaced = f", in place of {self.before}" if self.before not in (None, self.version) else ""
        return f"{self.partition}: version {self.version} is current{replaced}."

    @property
    def text(self) -> str:
        return json.dumps(asdict(self))


@dataclass(frozen=True)
class ReleaseNote:
    """That a version was handed out. It is kept apart from the release's record, so that the loss of that shows."""

    version: int
    run_id: str
    time: str


@dataclass(frozen=True)
class SwitchLog:
    switches: tuple[Switch, ...] = ()
    pruned: tuple[int, ...] = ()
    released: tuple[ReleaseNote, ...] = ()

    @property
    def last(self) -> Switch | None:
        return self.switches[-1] if self.switches else None

    @property
    def numbers(self) -> set[int]:
        """Every version that it knows to have existed."""
        return {*self.pruned, *(n for each in self.switches for n in (each.version, each.before) if n)}

    @property
    def text(self) -> str:
        return json.dumps(asdict(self), indent=2, ensure_ascii=False)

    def run_of(self, number: int) -> str:
        """The run that made the version of this number. Empty if that is not on record."""
        return next((each.run_id for each in reversed(self.switches) if each.version == number), "")

    def with_switch(self, switch: Switch) -> "SwitchLog":
        return self if switch == self.last else replace(self, switches=(*self.switches, switch))

    def with_pruned(self, numbers: Iterable[int]) -> "SwitchLog":
        return replace(self, pruned=tuple(sorted({*self.pruned, *numbers})))


def read_log(layout: Layout, partition: Partition) -> SwitchLog:
    """Empty if there is none, or it is damaged."""
    try:
        stored = json.loads(layout.log(partition).read_text(encoding="utf-8"))
        return SwitchLog(
            tuple(Switch(**each) for each in stored["switches"]),
            tuple(map(int, stored["pruned"])),
            tuple(ReleaseNote(**each) for each in stored.get("released", ())),
        )
    except (OSError, ValueError, KeyError, TypeError):
        return SwitchLog()


def withdrawal_sentences(layout: Layout, partition: Partition) -> Iterator[str]:
    """Each withdrawal, and what undid it."""
    every = switches(layout, partition)
    for position, each in enumerate(every):
        if each.action == WITHDRAWN and each.before:
            sentence = f"Version {each.before} was withdrawn on {each.time[:10]}"
            if back := next((later for later in every[position:] if later.version), None):
                what = "brought back" if back.version == each.before else f"version {back.version} took its place"
                sentence += f", and {what} on {back.time[:10]}"
            yield f"{sentence}."


def switches(layout: Layout, partition: Partition) -> list[Switch]:
    return list(read_log(layout, partition).switches)


def withdrawal(layout: Layout, partition: Partition) -> Switch | None:
    """The switch that withdrew it, unless a version has been made current since."""
    last = read_log(layout, partition).last
    return last if last and last.action == WITHDRAWN else None


def logged(layout: Layout) -> list[Partition]:
    paths = layout.logs.glob("*/[1-9][0-9][0-9][0-9].json")
    return sorted((Partition(path.parent.name, int(path.stem)) for path in paths), key=lambda p: (p.year, p.region))


def withdrawn_years(layout: Layout) -> list[Partition]:
    return [partition for partition in logged(layout) if withdrawal(layout, partition)]


def read_switch(path: Path) -> Switch | None:
    """The one that a marker describes. makeuse 0.1.0 wrote only a list of the region, year and version."""
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if isinstance(stored, list):
            region, year, version = stored
            return Switch(region, year, version, None, PUBLISHED)
        return Switch(**stored)
    except (OSError, ValueError, TypeError):
        return None
