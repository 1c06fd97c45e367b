"""What `makeuse gaps` prints: text with the `most` largest lines, or CSV with all of them when that is None."""

from pathlib import Path

import pandas as pd

from makeuse.compilation.desk import preview_for
from makeuse.compilation.previews import Preview
from makeuse.compilation.suspects.ranking import find_suspects
from makeuse.core.csv_text import csv_text
from makeuse.core.errors import RefusalError
from makeuse.core.file_access import Access
from makeuse.core.findings import findings_table
from makeuse.core.partitions import Partition
from makeuse.reports.balance_sheets import COMMODITY, Line, sheets_of, titled_gaps
from makeuse.reports.destinations import drafted, refuse_misplaced
from makeuse.reports.terminal.balance_sheet import balance_sheet
from makeuse.reports.terminal.imbalances import CAUSES, ODD_RESIDUALS, gaps_text, notes
from makeuse.reports.terminal.suspect_text import suspect_lines
from makeuse.reports.workbooks.sheet_workbook import sheet_workbook
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.freshness import is_up_to_date

_MOST_SUSPECTS = 5


class GapViews:
    """Of the inputs and the ledger as they stand, and of an author's draft if one is named."""

    def __init__(self, root: Path, partition: Partition, author: str | None) -> None:
        self._root, self._partition, self._author = root, partition, author
        self.preview: Preview = preview_for(root, partition, author)

    def workbook(self, path: Path, lines: list[Line]) -> str:
        if path.suffix.lower() != ".xlsx" or path.exists():
            raise RefusalError(
                f"{path} must be a new file whose name ends in .xlsx. An old one may hold someone's work."
            )
        refuse_misplaced(path, self._root)
        rules, content = self.preview.inputs.settings.confidentiality, sheet_workbook(sheets_of(self.preview), lines)
        with drafted(path, Access(rules.group) if rules else None) as draft:
            draft.write_bytes(content)
        return f"Wrote {path}. It is not for release. Edit it, then run `makeuse draft DIR take FILE --author NAME`."

    def ranking(self, most: int | None) -> str:
        gaps, codes = self.preview.gaps, self.preview.valued.estimates.classifications
        if not most:
            return csv_text(titled_gaps(gaps, codes))
        text = gaps_text(gaps, findings_table(self.preview.reviewed.findings), codes, most)
        return self._framed(text, find_suspects(self.preview))

    def sheet(self, line: Line, most: int | None) -> str:
        sheet = sheets_of(self.preview).of(line)
        if not most:
            return csv_text(sheet.rows)
        findings, suspects = findings_table(self.preview.reviewed.findings), find_suspects(self.preview)
        about = findings[findings["code"].str.split(" / ").map(lambda named: line.code in named).astype(bool)]
        is_row = (suspects["table_name"] == "use") == (line.kind == COMMODITY)
        own = suspects["row"].where(is_row, suspects["col"]).eq(line.code) | (
            is_row & suspects["other_row"].eq(line.code)
        )
        text = balance_sheet(sheet, most) + notes(about, (*CAUSES, *ODD_RESIDUALS), 10, "Figures that look wrong")
        return self._framed(text, suspects[own])

    def _framed(self, text: str, suspects: pd.DataFrame) -> str:
        state = "from the inputs as they are now, which are not yet built"
        if self._author is not None:
            state = f"with the draft of {self._author}"
        elif is_up_to_date(self._root, self._partition):
            state = f"version {open_build(self._root, *self._partition).manifest.version}"
        more = f" (`makeuse suspects` has all {len(suspects)})" * (len(suspects) > _MOST_SUSPECTS)
        named = f"\n\n  Suspects{more}\n{suspect_lines(suspects.head(_MOST_SUSPECTS))}" * bool(len(suspects))
        return f"{self._partition}, {state}{self.preview.inputs.settings.unit_note}\n\n{text}{named}\n"
