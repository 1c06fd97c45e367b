"""Balance sheets as a workbook, to be edited in Excel and brought back."""

import io
from collections.abc import Iterable
from typing import Any

from makeuse.core.inputs import Inputs
from makeuse.reports.balance_sheets import COMMODITY, Line, Sheets
from makeuse.reports.figures import money_decimals
from makeuse.reports.workbooks.sheet_layout import Cell, Page
from makeuse.reports.workbooks.workbook import write_workbook

EDITED, WRITTEN = "Balance sheets", "As written"
KEY = ("Table", "Row", "Column")
VALUE, LOCKED, REASON, GAP = "Value", "Locked", "Reason", "Gap"
# What the workbook only shows, by the sheets' own names for it.
SHOWN = {"Producers' prices": "producers", "Last year": "last_year", "Balanced": "balanced"}
_HOW = (
    f"Change {VALUE} or {LOCKED} (yes or no), and give a {REASON}. For an empty cell, add a row with its Table, Row "
    "and Column. Use is at purchasers' prices, and imports are negative."
)


def whose(inputs: Inputs) -> str:
    """By this a workbook is known when it comes back."""
    return " ".join(
        f"Balance sheets of {inputs.settings.name}: {inputs.region} {inputs.year}{inputs.settings.unit_note}".split()
    )


def sheet_workbook(sheets: Sheets, lines: Iterable[Line] = ()) -> bytes:
    """Every commodity's sheet and every primary input's, unless lines are named. Between them they have every cell."""
    inputs, accounts = sheets.preview.inputs, sheets.preview.valued.accounts
    body: list[list[Cell]] = []
    written: dict[tuple[Cell, ...], list[Cell]] = {}
    totals = set()
    for line in list(lines) or [Line(COMMODITY, code) for code in accounts.classifications.inputs]:
        sheet = sheets.of(line)
        name = f"{line.code} {sheet.title}"
        for row in sheet.rows[sheet.rows["table_name"] != ""].to_dict("records"):
            key, value = (row["table_name"], row["row"], row["col"]), _amount(row, "value")
            value = float("nan") if value == "" and row["suppressed"] else value
            locked, shown = "yes" * row["locked"], [_amount(row, amount) for amount in SHOWN.values()]
            side = sheet.side_title(row["side"])
            body.append([name, side, *key, row["title"], value, locked, "", row["source"], *shown, row["ledger"]])
            written[key] = [*key, value, locked, *shown]
        if sheet.has_two_sides:
            totals.add(len(body))
            body.append(
                [name, GAP, "", "", "", "Before your changes", float(sheet.totals.fillna(0.0).at["gap", "value"])]
            )
    header = ["Sheet", "Side", *KEY, "Title", VALUE, LOCKED, REASON, "Source", *SHOWN, "Ledger"]
    decimals, file = max(money_decimals(accounts.gdp["income"]), 1), io.BytesIO()
    pages = [
        Page(
            EDITED,
            whose(inputs),
            f"Not for release. {_HOW}",
            [header],
            body,
            (26, 8, 6, 9, 9, 32),
            decimals,
            frozenset(totals),
            has_filter=True,
        ),
        Page(
            WRITTEN,
            whose(inputs),
            "Leave this as it is. It shows what you changed.",
            [[*KEY, VALUE, LOCKED, *SHOWN]],
            list(written.values()),
            (6, 9, 9),
            decimals,
        ),
    ]
    write_workbook(pages, file, confidential=True)
    return file.getvalue()


def _amount(row: dict[Any, Any], name: str) -> Cell:
    return "" if row[name] != row[name] else float(row[name] * row["sign"])
