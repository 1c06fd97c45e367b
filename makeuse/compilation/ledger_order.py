"""The ledger is applied from top to bottom. These are the entries whose place in it looks like an accident."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from makeuse.core.classifications import LEDGER_AXES
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs

_ON_VALUE, _ON_ALTERABILITY = {"set", "add", "scale"}, {"set", "lock", "alterability"}


@dataclass(frozen=True)
class LedgerEntry:
    """`rows` and `columns` are the detailed codes that `row` and `column` stand for."""

    table: str
    row: str
    column: str
    action: str
    value: float
    line: int
    reason: str
    rows: frozenset[str]
    columns: frozenset[str]

    @property
    def effect(self) -> tuple[object, ...]:
        return self.table, self.row, self.column, self.action, self.value

    @property
    def alterability(self) -> float:
        return self.value if self.action == "alterability" else 0.0

    def commutes_with(self, other: "LedgerEntry") -> bool:
        """Whether the two give the same in either order."""
        if self.table != other.table or self.rows.isdisjoint(other.rows) or self.columns.isdisjoint(other.columns):
            return True
        actions = {self.action, other.action}
        if actions <= _ON_VALUE:
            return actions in ({"add"}, {"scale"}) or (actions == {"set"} and self.value == other.value)
        return not actions <= _ON_ALTERABILITY or self.alterability == other.alterability


def _entries(inputs: Inputs, ledger: pd.DataFrame) -> list[LedgerEntry]:
    if ledger.empty:
        return []
    groups = {table: [inputs.classifications.groups(*axis) for axis in axes] for table, axes in LEDGER_AXES.items()}
    rows = ledger[["table", "row", "column", "action", "value", "line", "reason"]].fillna({"value": 0.0})
    return [
        LedgerEntry(
            *(table, row, column, action, value, line, reason),
            rows=frozenset(groups[table][0].get(row, ())),
            columns=frozenset(groups[table][1].get(column, ())),
        )
        for table, row, column, action, value, line, reason in rows.to_numpy().tolist()
    ]


def _finding(inputs: Inputs, kind: str, entry: LedgerEntry, message: str) -> Finding:
    return Finding(kind, f"{entry.row} / {entry.column}", 0.0, f"{inputs.problem('ledger', message, entry.line)}")


def doubtful_entries(inputs: Inputs) -> Iterator[Finding]:
    """An `add` or `scale` that stands twice with one reason, and an entry on one cell that a later `set` undoes."""
    seen: set[tuple[object, ...]] = set()
    on_cell: dict[tuple[object, ...], list[LedgerEntry]] = {}
    for entry in _entries(inputs, inputs.ledger):
        if entry.action in ("add", "scale") and (entry.effect, entry.reason) in seen:
            message = "This entry repeats an earlier one, and both were applied."
            yield _finding(inputs, "ledger_repeated", entry, message)
        seen.add((entry.effect, entry.reason))
        earlier = on_cell.setdefault((entry.table, entry.rows, entry.columns), [])
        if entry.action == "set":
            for undone in (each for each in earlier if not each.commutes_with(entry)):
                message = f"This `{undone.action}` has no effect: the `set` on line {entry.line} replaces it."
                yield _finding(inputs, "ledger_cancelled", undone, message)
            earlier.clear()
        earlier.append(entry)


def reordered_entries(inputs: Inputs, applied: pd.DataFrame, version: str) -> Iterator[Finding]:
    """Entries that have changed places since a version applied them, where that changes the result."""
    then = _entries(inputs, applied.rename(columns={"table_name": "table", "col": "column"}).sort_values("line"))
    now = _entries(inputs, inputs.ledger)
    # Of like entries that have become more or fewer, nothing says which is which.
    before, after = (Counter(entry.effect for entry in entries) for entries in (then, now))
    lines: dict[tuple[object, ...], list[int]] = {}
    for entry in then:
        lines.setdefault(entry.effect, []).append(entry.line)
    placed = [(lines[entry.effect].pop(0), entry) for entry in now if before[entry.effect] == after[entry.effect]]
    last = 0
    for count, (line, entry) in enumerate(placed):
        overtaking = (other for was, other in placed[:count] if was > line) if line < last else ()
        last = max(last, line)
        if other := next((other for other in overtaking if not entry.commutes_with(other)), None):
            message = (
                f"This `{entry.action}` now follows the `{other.action}` on line {other.line}, but {version} applied "
                "it first, and the order changes the result. If the ledger was sorted, put the rows back."
            )
            yield _finding(inputs, "ledger_reordered", entry, message)
