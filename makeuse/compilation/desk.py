"""One analyst's work on a region and year: a draft of their own, which joins the ledger when they submit it.

All of it is in files, so the page, the commands and Python see the same draft.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from makeuse.compilation.chain import compile_inputs
from makeuse.compilation.estimates import Estimates
from makeuse.compilation.ledger_conflicts import Conflict, as_rows, with_drafts, with_ledger
from makeuse.compilation.ledger_order import person
from makeuse.compilation.previews import Preview, WarmYear
from makeuse.compilation.signs import turned_signs
from makeuse.core.cell_words import block_text
from makeuse.core.errors import Problem, RefusalError, listed, suggestion
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.schemas.project_tables import LEDGER
from makeuse.files.appending import appending
from makeuse.files.crosschecks import SourceTable, check_ledger
from makeuse.files.draft_store import Draft, Entry, draft_path, draft_paths, read_draft
from makeuse.files.notices import Notices
from makeuse.warehouse.closed_folders import shared_lock
from makeuse.warehouse.folder_swap import replace_file

__all__ = ["Conflict", "Desk", "Entry", "drafters", "preview_for"]

_CHOICES = {column.name: column.choices for column in LEDGER.columns if column.choices}


def _drafts(root: Path, partition: Partition) -> Iterator[Draft]:
    for path in draft_paths(root, partition):
        with suppress(RefusalError, OSError):  # Its owner is told.
            if (draft := read_draft(path)) and draft.entries:
                yield draft


def drafters(root: Path, partition: Partition) -> dict[str, int]:
    """Who has a draft, and how many entries it has."""
    return {draft.author: len(draft.entries) for draft in _drafts(root, partition)}


def preview_for(root: Path, partition: Partition, author: str | None) -> Preview:
    """Of the ledger, with the draft of the author if one is named. A mistyped name must not pass for an empty draft."""
    year, known = WarmYear(root, partition), drafters(root, partition)
    if author is None:
        return year.preview()
    if (desk := Desk(year, author)).entries().empty:
        raise RefusalError(f"{author} has no draft for {partition}.{suggestion(author, known)}")
    return desk.preview()


class Desk:
    def __init__(self, year: WarmYear, author: str) -> None:
        self.year, self.author = year, " ".join(author.split())
        if not self.author or not self.author.isprintable():
            raise RefusalError("Give your name. It is kept with each entry.")
        self._path = draft_path(year.root, year.partition, person(self.author))
        self._last: tuple[Inputs, dict[int, Entry], Preview] | None = None

    def entries(self) -> pd.DataFrame:
        """The draft, as it would stand in the ledger, with each entry's `number`."""
        inputs = self.year.inputs()
        return self._rows(inputs, self._draft(inputs))

    def preview(self) -> Preview:
        """Of the ledger and this draft, and nobody else's. It is the same object until either changes."""
        inputs = self.year.inputs()
        return self._preview(inputs, self._draft(inputs))

    def conflicts(self) -> list[Conflict]:
        """Those with the ledger must be settled before the draft is submitted. Those with other drafts are notices."""
        inputs = self.year.inputs()
        draft = self._draft(inputs)
        return [*self._unsettled(inputs, draft), *with_drafts(inputs, draft, self._others())]

    def add(self, entries: Sequence[Entry]) -> Preview:
        """As one step. If any entry is refused, the draft stays as it was."""
        with self._changing() as (inputs, draft):
            new = _checked(inputs, self.author, entries)
            # A value that is typed twice is one correction, and keeps what the analyst has settled about its cell.
            last = {_cell(entry): place for place, entry in enumerate(new) if entry.action == "set"}
            seen = {_cell(entry): entry.seen for entry in draft.entries.values()}
            kept = [number for number, entry in draft.entries.items() if _cell(entry) not in last]
            added = [replace(e, seen=seen.get(_cell(e), ())) for k, e in enumerate(new) if k >= last.get(_cell(e), 0)]
            draft = draft.then([*kept, *added])
            preview = self._preview(inputs, draft)
            if turned := turned_signs(preview.valued.estimates, {_cell(entry) for entry in new}):
                raise RefusalError(*turned)
            self._save(draft)
            return preview

    def remove(self, numbers: Collection[int]) -> None:
        with self._changing() as (_, draft):
            _require(draft, numbers)
            self._save(draft.then([number for number in draft.entries if number not in numbers]))

    def discard(self) -> None:
        with self._changing() as (_, draft):
            if draft.entries:
                self._save(draft.then([]))

    def undo(self) -> bool:
        return self._step(-1)

    def redo(self) -> bool:
        return self._step(1)

    def overrule(self, conflicts: Collection[Conflict]) -> None:
        """Keep one's own entries, knowing of these. An entry that reaches the ledger later is a new conflict."""
        with self._changing() as (_, draft):
            _require(draft, {conflict.number for conflict in conflicts})
            self._save(_knowing(draft, conflicts))

    def overrule_entries(self, numbers: Collection[int]) -> None:
        """The same for every conflict that these entries now have with the ledger."""
        conflicts = [each for each in self.conflicts() if each.line and each.number in numbers]
        if idle := sorted(set(numbers) - {each.number for each in conflicts}):
            raise RefusalError(f"Entry {listed(idle)} of the draft has no conflict with the ledger.")
        self.overrule(conflicts)

    def submit(self) -> pd.DataFrame:
        """Move the draft to the ledger, and return its rows there. The caller holds the project's write lock."""
        with self._changing() as (inputs, draft):
            if not draft.entries:
                raise RefusalError(f"{self.author} has no draft for {self.year.partition}.")
            if conflicts := self._unsettled(inputs, draft):
                said = (
                    f"Entry {each.number}, {block_text(*_cell(each.mine))}: {each.message}" for each in conflicts[:20]
                )
                raise RefusalError(*said, "Nothing was submitted. Remove your entry, or overrule theirs.")
            self._preview(inputs, draft)
            self._save(draft := replace(draft, submitted=_now()))
            rows = self._append(inputs, self._rows(inputs, draft).assign(time=draft.submitted), ("time", "overrules"))
            self._path.unlink()
            return rows

    def enter(self, entry: Entry, *, overrule: bool) -> tuple[pd.DataFrame, Estimates, list[Conflict]]:
        """Straight into the ledger, whatever the conflicts. The caller holds the write lock.

        Only the ledger need apply: the entry may be one of several that mend tables which cannot yet be valued.
        """
        inputs = self.year.inputs()
        draft = Draft(self.author).then(list(_checked(inputs, self.author, [entry])))
        conflicts = with_ledger(inputs, draft)
        rows = (
            self._rows(inputs, _knowing(draft, conflicts)) if overrule else as_rows(inputs, self.author, draft.entries)
        )
        with self._joined(inputs, rows) as joined:
            estimates = compile_inputs(joined, until="adjusted_estimates")["adjusted_estimates"]
        added = self._append(inputs, rows.assign(time=_now()), ("time", "overrules") * bool(overrule and conflicts))
        return added, estimates, [*conflicts, *with_drafts(inputs, draft, _drafts(inputs.root, self.year.partition))]

    def _append(self, inputs: Inputs, rows: pd.DataFrame, gains: Sequence[str]) -> pd.DataFrame:
        name, reading = _ledger_name(inputs), inputs.settings.reading
        added = rows[LEDGER.names].astype(object).where(rows[LEDGER.names].notna(), None).to_dict("records")
        with appending(inputs.root / name, name, LEDGER, added, reading, gains) as ledger:
            if len(ledger) != len(inputs.ledger) + len(rows):
                raise RefusalError(f"{name} was changed just now, so nothing was added. Look again, and repeat this.")
            return ledger.tail(len(rows)).assign(file=name)

    def _draft(self, inputs: Inputs) -> Draft:
        """A draft whose submission was cut short is empty if the ledger has its entries."""
        draft, ledger = read_draft(self._path) or Draft(self.author), inputs.ledger
        if draft.submitted:
            own = ledger[(ledger["time"] == draft.submitted) & (ledger["author"] == draft.author)]
            if set(map(_cell, draft.entries.values())) <= set(map(_cell, own.itertuples())):
                return Draft(self.author)
        return draft

    def _others(self) -> list[Draft]:
        drafts = _drafts(self.year.root, self.year.partition)
        return [draft for draft in drafts if person(draft.author) != person(self.author)]

    @contextmanager
    def _changing(self) -> Iterator[tuple[Inputs, Draft]]:
        with shared_lock(self._path.with_name(f".{self._path.stem}.lock")):
            inputs = self.year.inputs()
            yield inputs, self._draft(inputs)

    def _save(self, draft: Draft) -> None:
        replace_file(draft.as_bytes(), self._path, self._path.parent)

    def _step(self, by: int) -> bool:
        with self._changing() as (_, draft):
            if possible := 0 <= draft.at + by < len(draft.steps):
                self._save(replace(draft, at=draft.at + by, submitted=""))
            return possible

    def _is_settled(self, conflict: Conflict) -> bool:
        """One's own earlier entry may be replaced without asking, but not repeated."""
        is_own = person(conflict.theirs.author) == person(self.author)
        may_repeat = conflict.mine.action == conflict.theirs.action and conflict.mine.action in ("add", "scale")
        return conflict.name in conflict.mine.seen or (is_own and not may_repeat)

    def _unsettled(self, inputs: Inputs, draft: Draft) -> list[Conflict]:
        return [conflict for conflict in with_ledger(inputs, draft) if not self._is_settled(conflict)]

    def _rows(self, inputs: Inputs, draft: Draft) -> pd.DataFrame:
        settled: dict[int, dict[str, bool]] = {number: {} for number in draft.entries}
        for conflict in with_ledger(inputs, draft):
            own, author = settled[conflict.number], conflict.theirs.author
            own[author] = own.get(author, True) and self._is_settled(conflict)
        names = ["; ".join(author for author, holds in own.items() if holds) for own in settled.values()]
        return as_rows(inputs, draft.author, draft.entries).assign(overrules=pd.array(names, "str"))

    def _preview(self, inputs: Inputs, draft: Draft) -> Preview:
        if not draft.entries:
            return self.year.preview()
        last = self._last
        if last is None or last[0] is not inputs or last[1] != draft.entries:
            with self._joined(inputs, self._rows(inputs, draft)) as joined:
                self._last = last = inputs, draft.entries, self.year.preview_of(joined)
        return last[2]

    @contextmanager
    def _joined(self, inputs: Inputs, rows: pd.DataFrame) -> Iterator[Inputs]:
        """The inputs with these rows at the end of their ledger. A refusal names no line that is not yet written."""
        ledger = pd.concat([inputs.ledger, rows[[*LEDGER.names, "line"]]], ignore_index=True)
        try:
            yield replace(inputs, ledger=ledger, files={**inputs.files, "ledger": _ledger_name(inputs)})
        except RefusalError as refusal:
            name, lines = _ledger_name(inputs), set(rows["line"])
            own = (Problem(p.message) if p.file == name and p.line in lines else p for p in refusal.problems)
            raise RefusalError(*own) from None


def _ledger_name(inputs: Inputs) -> str:
    return inputs.files.get("ledger", f"adjustments/{inputs.region}/{inputs.year}.csv")


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _cell(entry: Entry) -> tuple[str, str, str]:
    return entry.table, entry.row, entry.column


def _require(draft: Draft, numbers: Collection[int]) -> None:
    if unknown := sorted(set(numbers) - set(draft.entries)):
        raise RefusalError(f"The draft has no entry {listed(unknown)}.")


def _knowing(draft: Draft, conflicts: Collection[Conflict]) -> Draft:
    names: dict[int, list[str]] = {}
    for conflict in conflicts:
        names.setdefault(conflict.number, []).append(conflict.name)
    return draft.then([replace(e, seen=(*e.seen, *names[n])) if n in names else n for n, e in draft.entries.items()])


def _checked(inputs: Inputs, author: str, entries: Sequence[Entry]) -> list[Entry]:
    """As the ledger's reader would check them."""
    if not entries:
        raise RefusalError("There is nothing to add.")
    for entry in entries:
        for name, choices in _CHOICES.items():
            if getattr(entry, name) not in choices:
                raise RefusalError(f"There is no {name} '{getattr(entry, name)}'. Choose from {listed(choices)}.")
        if not entry.reason.strip():
            raise RefusalError(f"The entry on {block_text(*_cell(entry))} needs a reason.")
        if entry.value is not None and not math.isfinite(entry.value):
            raise RefusalError(f"The value for {block_text(*_cell(entry))} is not a finite number.")
    tidy = [replace(e, row=e.row.strip(), column=e.column.strip(), reason=" ".join(e.reason.split())) for e in entries]
    notices = Notices("")
    check_ledger(SourceTable(as_rows(inputs, author, dict(enumerate(tidy))), notices), inputs.classifications)
    if notices.problems:
        raise RefusalError(*(problem.message for problem in notices.problems))
    return tidy
