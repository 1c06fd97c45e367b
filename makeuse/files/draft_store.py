"""An analyst's draft on disk, with the steps that led to it. No build reads these files."""

import hashlib
import json
import re
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from makeuse.core.errors import Problem, RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.version import FORMAT_VERSION

DRAFTS = "drafts"
_MOST_STEPS = 100


@dataclass(frozen=True)
class Entry:
    """A row of the ledger, before it has an author and a time. `seen` names the entries that it knowingly changes."""

    table: str
    row: str
    column: str
    action: str
    value: float | None
    reason: str
    seen: tuple[str, ...] = ()


@dataclass(frozen=True)
class Draft:
    """Each of the `steps` lists the numbers of its entries, from 1. Those after step `at` were undone.

    `submitted` is the time at which its entries were about to go to the ledger.
    """

    author: str
    written: tuple[Entry, ...] = ()
    steps: tuple[tuple[int, ...], ...] = ((),)
    at: int = 0
    submitted: str = ""

    @property
    def entries(self) -> dict[int, Entry]:
        return {number: self.written[number - 1] for number in self.steps[self.at]}

    def then(self, entries: list[int | Entry]) -> "Draft":
        """One more step, with these entries: old ones by number, and new ones."""
        written, numbers = list(self.written), []
        for entry in entries:
            written += [entry] if isinstance(entry, Entry) else []
            numbers.append(len(written) if isinstance(entry, Entry) else entry)
        steps = (*self.steps[: self.at + 1], tuple(numbers))[-_MOST_STEPS:]
        return replace(self, written=tuple(written), steps=steps, at=len(steps) - 1, submitted="")

    def as_bytes(self) -> bytes:
        return json.dumps({"format_version": FORMAT_VERSION, **asdict(self)}).encode()


def draft_path(root: Path, partition: Partition, person: str) -> Path:
    """Any name gives a safe file of its own."""
    letters, digest = re.sub(r"[^a-z0-9]+", "-", person)[:30], hashlib.sha256(person.encode(errors="replace"))
    return partition.under(root / DRAFTS) / f"of-{letters.strip('-')}-{digest.hexdigest()[:10]}.json"


def draft_paths(root: Path, partition: Partition) -> list[Path]:
    return sorted(partition.under(root / DRAFTS).glob("of-*.json"))


def read_draft(path: Path) -> Draft | None:
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            raise RefusalError(Problem("A newer makeuse wrote this draft. Upgrade to open it.", str(path)))
        written = tuple(Entry(**{**entry, "seen": tuple(entry["seen"])}) for entry in stored["written"])
        draft = Draft(stored["author"], written, tuple(map(tuple, stored["steps"])), stored["at"], stored["submitted"])
        return draft if draft.entries or len(draft.steps) > 1 else None
    except FileNotFoundError:
        return None
    except (ValueError, TypeError, LookupError):
        raise RefusalError(
            Problem("This draft is damaged. Restore it from a backup, or delete it.", str(path))
        ) from None
