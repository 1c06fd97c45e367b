"""Where a draft would change what others have entered."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from makeuse.compilation.ledger_order import LedgerEntry, entry_text, ledger_entries, overlaps, person
from makeuse.core.inputs import Inputs
from makeuse.core.schemas.declarations import DTYPES
from makeuse.core.schemas.project_tables import LEDGER
from makeuse.files.draft_store import Draft, Entry

_TYPES = {column.name: DTYPES[column.type] for column in LEDGER.columns} | {"line": "int64", "number": "int64"}


@dataclass(frozen=True)
class Conflict:
    """`number` is that of the draft's own entry. Theirs is on a `line` of the ledger, or still in their draft."""

    number: int
    mine: Entry
    theirs: LedgerEntry
    line: int | None

    @property
    def name(self) -> str:
        """What an entry that has `seen` this one keeps of it. Lines move when the ledger is edited."""
        return repr((person(self.theirs.author), self.theirs.time, *self.theirs.effect))

    @property
    def message(self) -> str:
        own = f"`{entry_text(self.mine.action, self.mine.value)}`"
        if self.line is None:
            return f"Another draft has {self.theirs.signed}. Whoever submits second will have to choose."
        effect = "replaces it" if self.mine.action == "set" else "comes on top of it"
        return f"Line {self.line} of the ledger has {self.theirs.signed}. Your {own} {effect}."


def as_rows(inputs: Inputs, author: str, entries: Mapping[int, Entry]) -> pd.DataFrame:
    """With the ledger's columns, the `line` on which each would stand, and its `number` in the draft."""
    first = (int(inputs.ledger["line"].max()) if len(inputs.ledger) else 1) + 1
    rows = [
        (e.table, e.row, e.column, e.action, e.value, e.reason, author, "", "", line, number)
        for line, (number, e) in enumerate(entries.items(), first)
    ]
    return pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)


def with_ledger(inputs: Inputs, draft: Draft) -> list[Conflict]:
    """With any entry of the ledger, the analyst's own too, and whether or not it has been seen."""
    return list(_between(inputs, inputs.ledger, draft, is_ledger=True))


def with_drafts(inputs: Inputs, draft: Draft, others: Iterable[Draft]) -> list[Conflict]:
    rows = (as_rows(inputs, other.author, other.entries) for other in others)
    return [conflict for theirs in rows for conflict in _between(inputs, theirs, draft, is_ledger=False)]


def _between(inputs: Inputs, earlier: pd.DataFrame, draft: Draft, *, is_ledger: bool) -> Iterator[Conflict]:
    if earlier.empty or not (entries := draft.entries):
        return
    own = ledger_entries(inputs, as_rows(inputs, draft.author, entries))
    numbers = {id(entry): number for entry, number in zip(own, entries, strict=True)}
    for theirs, mine in overlaps([*ledger_entries(inputs, earlier), *own]):
        if id(mine) in numbers and id(theirs) not in numbers:
            yield Conflict(numbers[id(mine)], entries[numbers[id(mine)]], theirs, theirs.line if is_ledger else None)
