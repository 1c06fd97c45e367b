"""The report's account of the input files."""

from makeuse.core.schemas.reading_tables import INPUT_ACCOUNT
from makeuse.files.input_account import file_summary, remarkable_parts
from makeuse.reports.html.blocks import Listing, Section
from makeuse.reports.html.subject import Subject

_MOST = 200
_CELLS = (
    "As cells: the sum of the first estimates that come from the extract. The last column is what a higher source "
    "replaced, and what weights, margins and scaling to a total added."
)


def input_section(subject: Subject) -> Section | None:
    account, money = subject.build.table(INPUT_ACCOUNT.name), subject.money
    if account.empty:
        return None
    summary = file_summary(account, subject.build.table("first_estimates"), subject.codes)
    used = account[(account["part"] == "column") & account["used"]].groupby("file")["name"].agg(", ".join)
    files = [
        (
            file.Index,
            used.get(file.Index, ""),
            f"{file.rows:,}",
            *map(money, (file.in_file, file.left_out, file.used, file.in_cells, file.changed)),
        )
        for file in summary.itertuples()
    ]
    headings = ("#In the file", "#Left out", "#Used", "#As cells", "#Replaced or scaled")
    read = Listing("Files that were read", money.unit, ("File", "Columns used", "#Rows used", *headings), files, _CELLS)
    parts = remarkable_parts(account).sort_values("warning", ascending=False, kind="stable")
    rows = [
        (
            part.file,
            f"{part.part} {part.name}" if part.part in ("sheet", "column", "file") else part.name,
            ("Used" if part.used else "Not used") + ", with a warning" * part.warning,
            part.reason,
            money(part.amount),
        )
        for part in parts.head(_MOST).itertuples()
    ]
    more = f"The table {INPUT_ACCOUNT.name} has {len(parts) - _MOST:,} more." * (len(parts) > _MOST)
    rest = Listing("Not used, or used with a remark", money.unit, ("File", "Part", "Use", "Why", "#Amount"), rows, more)
    lead = "Everything in the input folders was used, or is named here." if rows else "Every input was used in full."
    return Section("inputs", "Input files", lead, [[read], [rest]] if rows else [[read]])
