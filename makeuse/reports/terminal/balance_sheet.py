"""One commodity's or industry's balance sheet as text, with each number's source."""

from math import nan

import pandas as pd

from makeuse.core.text_tables import short, text_table
from makeuse.reports.balance_sheets import MARGIN, SUPPLY, USE, Sheet

_HEADINGS = {"value": "before balancing", "producers": "at producers' prices", "balanced": "balanced"}


def balance_sheet(sheet: Sheet, most: int) -> str:
    headings = {name: text for name, text in _HEADINGS.items() if name != "producers" or sheet.has_margins}
    headings["last_year"] = "last year"
    amounts, rows = list(headings), []
    for side in (SUPPLY, USE)[not sheet.has_two_sides :]:
        rows += [
            (sheet.side_title(side), *[""] * 3, *[nan] * len(amounts)),
            *_side(sheet.rows[sheet.rows["side"] == side], amounts, most),
            ("", "", "Total", "", *sheet.totals.loc[side, amounts]),
        ]
    if sheet.has_two_sides:
        difference = f"{sheet.side_title(SUPPLY)} less {sheet.side_title(USE)}".lower()
        rows.append(("Gap", "", difference, "", *sheet.totals.loc["gap", amounts]))
    notes = ["Unless a column says otherwise, purchases are at purchasers' prices."] * sheet.has_margins
    return "\n    ".join(
        [
            f"  {sheet.line.code}: {sheet.title}\n"
            + text_table(("", "code", "title", "source", *headings.values()), rows, "    "),
            *notes,
            *sheet.notes,
        ]
    )


def _side(rows: pd.DataFrame, amounts: list[str], most: int) -> list[tuple[object, ...]]:
    """The largest cells, the rest as one, and then the margins."""
    is_margin = rows["source"] == MARGIN
    size = rows[amounts].abs().max(axis=1).fillna(0.0)[~is_margin]
    cells = rows.loc[size.sort_values(ascending=False, kind="stable").index]

    def listed(chosen: pd.DataFrame) -> list[tuple[object, ...]]:
        return [
            (
                *("", row["code"], short(row["title"], 56 if row["source"] == MARGIN else 44)),
                (row["source"] or "suppressed" * row["suppressed"]) + " + ledger" * bool(row["ledger_lines"]),
                *row[amounts].astype(float),
            )
            for _, row in chosen.iterrows()
        ]

    rest = cells.iloc[most:]
    others = [("", "", f"{len(rest):,} others", "", *rest[amounts].sum(min_count=1))] * bool(len(rest))
    return [*listed(cells.iloc[:most]), *others, *listed(rows[is_margin])]
