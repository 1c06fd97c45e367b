"""Put entries in a draft or in the ledger, and say how they stand."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from makeuse.compilation.desk import Desk, Entry
from makeuse.compilation.ledger_order import person
from makeuse.core.errors import RefusalError, amount_text
from makeuse.files.limits import read_bytes
from makeuse.pipelines.write_lock import write_lock
from makeuse.reports.figures import counted
from makeuse.reports.terminal.draft_text import conflict_lines, entries_text

_PUBLISH = "`makeuse rebalance` publishes the result; with --dry-run it shows what would move."


def submit(desk: Desk) -> pd.DataFrame:
    with write_lock(desk.year.root):
        return desk.submit()


def to_ledger(desk: Desk, entry: Entry, *, overrule: bool) -> str:
    with write_lock(desk.year.root):
        added, estimates, conflicts = desk.enter(entry, overrule=overrule)
    line = estimates.cells["ledger_lines"].str.rpartition(" ")[2]
    last = max(int(text or 0) for text in line.unique())
    touched = estimates.cells[line == str(last)]
    cells = "Its cell now stands" if len(touched) == 1 else f"Its {len(touched):,} cells now stand"
    if entry.table == "margin_totals":
        touched, cells = estimates.margin_terms.totals.tail(1), "The total now stands"
    stands = f"{cells} at {amount_text(touched['value'].sum())}"
    said = [f"Added line {added['line'].iloc[0]} to {added['file'].iloc[0]}. {stands}."]
    said += conflict_lines(conflicts, numbered=False)
    if not overrule and any(each.line and person(each.theirs.author) != person(desk.author) for each in conflicts):
        said.append("Builds will warn of this. Delete one of the lines, or name the other author under `overrules`.")
    return "\n".join([*said, _PUBLISH])


def to_draft(desk: Desk, entries: Sequence[Entry]) -> str:
    desk.add(entries)
    return _standing(desk)


def from_workbook(desk: Desk, path: Path, reason: str) -> str:
    from makeuse.reports.workbooks.sheet_edits import entries_from_workbook

    entries, notes = entries_from_workbook(read_bytes(path, str(path)), str(path), desk.preview(), reason)
    return "\n".join(
        [f"Took {counted(len(entries), 'entry', 'entries')} from {path}.", *notes, to_draft(desk, entries)]
    )


def after_step(desk: Desk, step: str, numbers: set[int]) -> str:
    if step in ("undo", "redo") and not getattr(desk, step)():
        raise RefusalError(f"There is nothing to {step}.")
    if step == "remove":
        desk.remove(numbers)
    elif step == "discard":
        desk.discard()
    elif step == "overrule":
        desk.overrule_entries(numbers)
    return _standing(desk)


def submitted(desk: Desk) -> str:
    rows = submit(desk)
    return f"Added to {rows['file'].iloc[0]}:\n{entries_text(rows, 'line')}\n{_PUBLISH}"


def _standing(desk: Desk) -> str:
    if (entries := desk.entries()).empty:
        return f"The draft of {desk.author} for {desk.year.partition} is empty."
    said = [f"The draft of {desk.author} for {desk.year.partition}:", entries_text(entries, "number")]
    try:
        desk.preview()
    except RefusalError as refusal:
        said.append(f"It cannot be applied as it is: {refusal}")
    how = (
        "With --author, `gaps`, `suspects` and `rebalance --dry-run` include it. `makeuse draft DIR submit` submits it."
    )
    return "\n".join([*said, *conflict_lines(desk.conflicts(), numbered=True), how])
