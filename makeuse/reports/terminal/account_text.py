"""The account of the input files, as `check` prints it."""

from typing import Any

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.errors import amount_text
from makeuse.core.text_tables import text_table
from makeuse.core.words import printable
from makeuse.files.input_account import file_summary, remarkable_parts

_MOST = 12


def account_text(account: pd.DataFrame, first: pd.DataFrame | None, codes: Classifications, unit: str) -> str:
    """`first` has the first estimates, if they could be made."""
    summary = file_summary(account, first, codes)
    money = summary[["in_file", "left_out", "used", "in_cells", "changed"]].round(6).to_numpy().tolist()
    rows = [(file, count, *own) for (file, count), own in zip(summary["rows"].items(), money, strict=True)]
    header = ("File", "Rows used", f"In the file{unit}", "Left out", "Used", "As cells", "Replaced or scaled")
    heading, *lines = text_table(header, rows).split("\n")
    by_file = dict(zip(summary.index, lines, strict=True))
    remarkable = dict(list(remarkable_parts(account).groupby("file")))
    sheets = account[(account["part"] == "sheet") & account["used"]].set_index("file")["name"]
    text = [heading]
    for file, line in by_file.items():
        own = remarkable.get(file, account[:0])
        if len(own) > _MOST:
            # A wide file's many columns must not crowd out the rows that were left out.
            own = own.sort_values("part", key=lambda part: part == "column", kind="stable")
        parts = [_described(part) for part in own.itertuples()]
        parts = [f"used: sheet {printable(sheets[file])}", *parts] if file in sheets else parts
        more = [f"and {len(parts) - _MOST:,} more, which a build records"] * (len(parts) > _MOST)
        text += [line, *(f"      {part}" for part in (*parts[:_MOST], *more))]
    unread = account[(account["part"] == "file") & ~account["used"]]
    text += [f"  {entry.file}\n      not used: it {entry.reason}" for entry in unread.head(_MOST).itertuples()]
    if len(unread) > _MOST:
        text.append(f"  {len(unread) - _MOST:,} more files are not used. A build records them.")
    return "\n".join(text)


def _described(part: Any) -> str:
    what = printable(f"{part.part} {part.name}" if part.part in ("sheet", "column") else part.name)
    amount = f", {amount_text(part.amount)}" if pd.notna(part.amount) else ""
    return f"{'used' if part.used else 'not used'}: {what} ({part.reason or 'hidden'}{amount})"
