"""What an analyst changed in a workbook of balance sheets, as entries for the ledger."""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from makeuse.compilation.estimates import ESTIMATED, KEY, RESIDUAL
from makeuse.compilation.previews import Preview
from makeuse.core.classifications import AXES, SUPPLY_KINDS
from makeuse.core.errors import Problem, RefusalError, amount_text, suggestion
from makeuse.core.words import plain, quoted
from makeuse.files.draft_store import Entry
from makeuse.files.file_kinds import Grid, parse_sheets
from makeuse.files.notices import MOST
from makeuse.files.numbers import decimal_mark, parse_number
from makeuse.reports.figures import counted
from makeuse.reports.workbooks import sheet_workbook as layout
from makeuse.reports.workbooks.sheet_workbook import EDITED, GAP, LOCKED, REASON, SHOWN, VALUE, WRITTEN

Key = tuple[str, str, str]
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "1", "x"), True),
    **dict.fromkeys(("no", "n", "false", "0", ""), False),
}


@dataclass(frozen=True)
class _Row:
    """`numbers` names the columns that Excel holds as numbers."""

    line: int
    cells: dict[str, str]
    numbers: set[str]

    @property
    def key(self) -> Key:
        table, row, column = (self.cells[name] for name in layout.KEY)
        return table.lower(), row, column


def _rows(grid: Grid, columns: list[str], file: str, sheet: str) -> list[_Row]:
    for top in range(min(grid.height, 20)):
        if all(list(header := grid.row(top)).count(name) == 1 for name in columns):
            break
    else:
        raise RefusalError(Problem(f"The sheet {sheet} needs one column each of {', '.join(columns)}.", file))
    places, texts, rows = {name: header.index(name) for name in columns}, grid.cells.to_pylist(), []
    for row in range(top + 1, grid.height):
        at = {name: grid.starts[row] + place if place < grid.widths[row] else -1 for name, place in places.items()}
        rows.append(_Row(row + 1, {n: texts[k] for n, k in at.items()}, {n for n, k in at.items() if grid.typed[k]}))
    return rows


def _is_same(first: str, second: str) -> bool:
    """Excel keeps fifteen digits."""
    try:
        return first == second or math.isclose(float(first), float(second), rel_tol=1e-13)
    except ValueError:
        return False


def entries_from_workbook(data: bytes, file: str, preview: Preview, reason: str) -> tuple[list[Entry], list[str]]:
    """The entries, and notes on what made none. `reason` stands for rows that give none of their own."""
    sheets, own = parse_sheets(data, file, preview.inputs.settings.reading), layout.whose(preview.inputs)
    if not {EDITED, WRITTEN} <= sheets.keys():
        message = f"This needs the sheets {EDITED} and {WRITTEN}. Start from `makeuse gaps --workbook`."
        raise RefusalError(Problem(message, file))
    if (title := " ".join(sheets[WRITTEN].row(0)[0].split())) != own:
        raise RefusalError(Problem(f"This has {quoted(title, 200)}, and not {quoted(own, 200)}.", file))
    shared = [*layout.KEY, VALUE, LOCKED, *SHOWN]
    written = {row.key: row for row in _rows(sheets[WRITTEN], shared, file, WRITTEN)}
    rows = [row for row in _rows(sheets[EDITED], [*shared, "Side", REASON], file, EDITED) if row.cells["Side"] != GAP]
    edits = _Edits(preview, file, written, [row for row in rows if any(row.cells.values())], reason)
    if edits.problems:
        raise RefusalError(*edits.problems[:MOST], "Nothing was taken from the workbook.")
    gone = len(written.keys() - {row.key for row in rows})
    notes = [f"{counted(gone, 'cell')} no longer in the workbook stayed as they were. For zero, give 0."] * bool(gone)
    notes += [f"{counted(edits.made_already, 'change')} had been made already."] * bool(edits.made_already)
    if not edits.entries:
        raise RefusalError(Problem(" ".join(["It changes no cell.", *notes]), file))
    return [entry for entries in edits.entries.values() for entry in entries], notes


class _Edits:
    def __init__(self, preview: Preview, file: str, written: dict[Key, _Row], rows: list[_Row], reason: str) -> None:
        self.problems: list[Problem] = []
        self.entries: dict[Key, list[Entry]] = {}
        self.made_already = 0
        self._file, self._reason, self._codes = file, reason, preview.valued.estimates.classifications.with_idle()
        self._now = preview.valued.estimates.cells.set_index(KEY)
        typed = [row for row in rows if VALUE not in row.numbers and row.cells[VALUE]]
        texts, lines = pa.array([row.cells[VALUE] for row in typed], pa.string()), np.array([row.line for row in typed])
        self._mark = decimal_mark(texts, lines, file, None, preview.inputs.settings.reading)
        for row in rows:
            before = written[row.key].cells if row.key in written else None
            if before is None or not all(_is_same(row.cells[name], text) for name, text in list(before.items())[3:]):
                try:
                    self._take(row, before)
                except RefusalError as refusal:
                    self.problems += refusal.problems

    def _refusal(self, row: _Row, column: str, message: str) -> RefusalError:
        return RefusalError(Problem(message, self._file, row.line, column))

    def _take(self, row: _Row, before: dict[str, str] | None) -> None:
        if before is None:
            self._check_codes(row)
        for name in SHOWN:
            if before and not _is_same(row.cells[name], before[name]):
                raise self._refusal(row, name, f"This column is only shown. Put it back, and change {VALUE} instead.")
        if (locks := _ANSWERS.get(plain(row.cells[LOCKED]))) is None:
            raise self._refusal(row, LOCKED, "Write yes or no.")
        now = self._now.loc[row.key] if row.key in self._now.index else None
        is_derived = now is not None and now["source"] in (RESIDUAL, ESTIMATED)
        was, was_locked = (before[VALUE], bool(before[LOCKED])) if before else ("", False)
        actions: list[tuple[str, float | None]] = []
        if not _is_same(row.cells[VALUE], was) or (is_derived and locks and not was_locked):
            value, standing = self._value(row), "" if now is None else repr(float(now["value"]))
            if _is_same(repr(value), standing) and not (is_derived and locks):
                self.made_already += 1
                return
            if not is_derived and not _is_same(standing or "0", was if was not in ("", "x") else "0"):
                message = (
                    f"This cell now stands at {amount_text(float(standing or 0))}, which the workbook did not show."
                )
                raise self._refusal(row, VALUE, f"{message} Write a new workbook, and look before you change it.")
            actions = [("set", value), *[("alterability", 1.0)] * (was_locked and not locks)]
            actions += [("alterability", 1.0)] * (not was_locked and not locks and bool(row.cells[LOCKED]))
        elif locks != was_locked and now is not None and locks == (now["alterability"] == 0):
            self.made_already += 1
        elif locks != was_locked:
            actions = [("lock", None) if locks else ("alterability", 1.0)]
        if actions and not (reason := row.cells[REASON] or self._reason):
            raise self._refusal(row, REASON, "Say why here, or give one reason for all the changes.")
        entries = [Entry(*row.key, action, value, reason) for action, value in actions]
        earlier = self.entries.setdefault(row.key, entries) if entries else entries
        if [(e.action, e.value) for e in earlier] != actions:
            raise self._refusal(row, VALUE, "Another row changes the same cell in another way. Keep one of them.")

    def _check_codes(self, row: _Row) -> None:
        if row.key[0] not in AXES:
            raise self._refusal(row, "Table", "A new row needs its Table (make or use), Row and Column.")
        for name, code, axis in zip(layout.KEY[1:], row.key[1:], AXES[row.key[0]], strict=True):
            if code not in (known := self._codes.codes(*axis)):
                raise self._refusal(
                    row, name, f"{row.key[0]} has no such code: {quoted(code)}.{suggestion(code, known)}"
                )

    def _value(self, row: _Row) -> float:
        text = row.cells[VALUE]
        if (value := float(text) if VALUE in row.numbers else parse_number(text, self._mark)) is None:
            raise self._refusal(row, VALUE, f"{quoted(text) if text else 'A blank'} is not a number. For zero, give 0.")
        if value > 0 and row.key[0] == "use" and row.key[2] in self._codes.of_kind("final_demand", *SUPPLY_KINDS):
            was = self._now["value"].get(row.key, 0.0)
            if not was > 0:
                raise self._refusal(row, VALUE, "Imports and other supply are negative in Use. Reverse the sign.")
        return value
