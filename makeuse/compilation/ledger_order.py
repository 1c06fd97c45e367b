"""The ledger is applied from top to bottom. These entries conflict, or their place looks like an accident."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from makeuse.core.classifications import LEDGER_AXES
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs

_ON_VALUE, _ON_ALTERABILITY = {"set", "add", "scale"}, {"set", "lock", "alterability"}


def person(name: str) -> str:
    """A name, whatever its capitals and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def entry_text(action: str, value: float | None) -> str:
    return action if action == "lock" else f"{action} {value:,.10g}"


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
    author: str
    time: str
    overrules: str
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

    def changes(self, earlier: "LedgerEntry") -> bool:
        """Whether it alters what the earlier entry meant. An entry on one cell only refines that on a block."""
        if self.table != earlier.table or not (self.rows >= earlier.rows and self.columns >= earlier.columns):
            return False
        may_be_twice = self.action == earlier.action and self.action in ("add", "scale")
        return (
            may_be_twice or (earlier.action == "lock" and self.action in _ON_VALUE) or not self.commutes_with(earlier)
        )

    def knows_of(self, earlier: "LedgerEntry") -> bool:
        return f";{person(earlier.author)};".replace("; ", ";") in f";{person(self.overrules)};".replace("; ", ";")

    @property
    def signed(self) -> str:
        when = f" on {self.time[:16].replace('T', ' at ')}" * bool(self.time)
        return f"`{entry_text(self.action, self.value)}` by {self.author}{when} ({self.reason})"


def overlaps(entries: Sequence[LedgerEntry]) -> Iterator[tuple[LedgerEntry, LedgerEntry]]:
    """Each entry after an earlier one that it changes. What a `set` has replaced cannot be changed again."""
    standing: dict[tuple[object, ...], list[LedgerEntry]] = {}
    for entry in entries:
        own = standing.setdefault((entry.table, entry.rows, entry.columns), [])
        is_block = len(entry.rows) * len(entry.columns) > 1
        for earlier in [each for listed in standing.values() for each in listed] if is_block else own:
            if entry.changes(earlier):
                yield earlier, entry
        own[:] = [entry] if entry.action == "set" else [*own, entry]


def ledger_entries(inputs: Inputs, ledger: pd.DataFrame) -> list[LedgerEntry]:
    if ledger.empty:
        return []
    groups = {table: [inputs.classifications.groups(*axis) for axis in axes] for table, axes in LEDGER_AXES.items()}
    names = ["table", "row", "column", "action", "value", "line", "reason", "author", "time", "overrules"]
    rows = ledger.reindex(columns=names, fill_value="").fillna({"value": 0.0})
    return [
        LedgerEntry(
            *(table, row, column, action, value, line, reason, author, time, overrules),
            rows=frozenset(groups[table][0].get(row, ())),
            columns=frozenset(groups[table][1].get(column, ())),
        )
        for table, row, column, action, value, line, reason, author, time, overrules in rows.to_numpy().tolist()
    ]


def _finding(inputs: Inputs, kind: str, entry: LedgerEntry, message: str) -> Finding:
    return Finding(kind, f"{entry.row} / {entry.column}", 0.0, f"{inputs.problem('ledger', message, entry.line)}")


def doubtful_entries(inputs: Inputs) -> Iterator[Finding]:
    """An `add` or `scale` that stands twice with one reason, two analysts' conflict, and an entry that is undone."""
    entries, first = ledger_entries(inputs, inputs.ledger), dict[tuple[object, ...], LedgerEntry]()
    for entry in entries:
        if entry.action in ("add", "scale") and first.setdefault((entry.effect, entry.reason), entry) is not entry:
            message = "This entry repeats an earlier one, and both were applied."
            yield _finding(inputs, "ledger_repeated", entry, message)
    for earlier, entry in overlaps(entries):
        if entry.knows_of(earlier) or (entry.effect, entry.reason) == (earlier.effect, earlier.reason):
            continue
        if person(entry.author) != person(earlier.author):
            # Findings are printed by unattended builds, so they quote neither values nor reasons.
            message = (
                f"This `{entry.action}` by {entry.author} conflicts with the `{earlier.action}` by {earlier.author} on "
                f"line {earlier.line}. "
                + ("It replaces that entry." if entry.action == "set" else "Both were applied.")
            )
            yield _finding(inputs, "ledger_conflict", entry, message)
        elif entry.action == "set" and not earlier.commutes_with(entry):
            message = f"This `{earlier.action}` has no effect: the `set` on line {entry.line} replaces it."
            yield _finding(inputs, "ledger_cancelled", earlier, message)


def reordered_entries(inputs: Inputs, applied: pd.DataFrame, version: str) -> Iterator[Finding]:
    """Entries that have changed places since a version applied them, where that changes the result."""
    then = ledger_entries(inputs, applied.rename(columns={"table_name": "table", "col": "column"}).sort_values("line"))
    now = ledger_entries(inputs, inputs.ledger)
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
