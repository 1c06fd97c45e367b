"""What `makeuse gaps` prints: text with the `most` largest lines, or CSV with all of them when that is None."""

from contextlib import suppress
from pathlib import Path

from makeuse.compilation.unbalanced_tables import CAUSES, before_balancing
from makeuse.core.csv_text import csv_text
from makeuse.core.errors import RefusalError
from makeuse.core.findings import findings_table
from makeuse.core.partitions import Partition
from makeuse.core.settings import Settings
from makeuse.reports.terminal.imbalances import gaps_text, notes
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.freshness import is_up_to_date
from makeuse.warehouse.other_years import previous_build


def _heading(partition: Partition, version: int | None, settings: Settings) -> str:
    state = f"version {version}" if version else "from the inputs as they are now, which are not yet built"
    return f"{partition}, {state}{settings.unit_note}\n\n"


def ranking(root: Path, partition: Partition, most: int | None) -> str:
    view = before_balancing(root, partition)
    if most:
        return f"{_heading(partition, view.version, view.settings)}{gaps_text(view, most)}\n"
    from makeuse.reports.balance_sheets import titled_gaps

    return csv_text(titled_gaps(view.gaps, view.classifications))


def one_sheet(root: Path, partition: Partition, kind: str, code: str, most: int | None) -> str:
    # DuckDB and SciPy are slow to import, and the ranking of a built year needs neither.
    from makeuse.compilation.previews import WarmYear
    from makeuse.reports.balance_sheets import Line, Sheets
    from makeuse.reports.terminal.balance_sheet import balance_sheet

    preview, last, balanced = WarmYear(root, partition).preview(), previous_build(root, partition), None
    with suppress(RefusalError):
        balanced = preview.balanced.accounts
    sheet = Sheets(preview, balanced, last and last.accounts).of(Line(kind, code))
    if not most:
        return csv_text(sheet.rows)
    findings = findings_table(preview.reviewed.findings)
    about = findings[findings["code"].str.split(" / ").map(lambda named: code in named).astype(bool)]
    version = open_build(root, *partition).manifest.version if is_up_to_date(root, partition) else None
    return (
        _heading(partition, version, preview.inputs.settings)
        + balance_sheet(sheet, most)
        + notes(about, (*CAUSES, "negative_imports", "imports_exceed_use", "negative_surplus"), 10, "Likely causes")
        + "\n"
    )
