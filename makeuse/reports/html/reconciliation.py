"""The report's account of balancing: the gaps, what closed them, how far cells moved, and the ledger."""

import numpy as np
import pandas as pd

from makeuse.core.classifications import SUPPLY_KINDS
from makeuse.core.schemas.account_tables import CELL_KEY
from makeuse.reports.figures import counted, fixed, share
from makeuse.reports.html.blocks import Cell, Listing, Named, Section, Tile, Total
from makeuse.reports.html.charts import bars
from makeuse.reports.html.subject import Subject, largest
from makeuse.reports.terminal.imbalances import by_construction, ranked

_MOST, _CELLS = 8, 3
_PLURALS = {"commodity": "commodities", "industry": "industries"}
_BANDS = {"Under 0.1%": 0.001, "0.1 to 1%": 0.01, "1 to 5%": 0.05, "5 to 20%": 0.2, "Over 20%": np.inf}
_SOURCES = {
    "make": "Make extract",
    "use": "Use extract",
    "manufactures": "Census of manufactures",
    "famex": "Family expenditure survey",
    "reference": "Reference pattern",
    "dummy": "Dummy cells",
    "estimated": "Suppressed, estimated",
}


def source_title(source: str) -> str:
    return _SOURCES.get(source, source.replace("_", " ").capitalize())


def gaps_section(subject: Subject) -> Section:
    money, gaps = subject.money, ranked(subject.gaps)
    totals = subject.build.table("constraints")
    totals = totals[~totals["kind"].isin(["commodity", "industry", "margin_total"])].assign(
        gap=lambda t: t["before"] - t["target"]
    )
    totals = totals[totals["gap"].abs() > 1e-9 * totals["target"].abs()]
    counts = gaps["kind"].value_counts()
    lines = [counted(counts[kind], kind, many) for kind, many in _PLURALS.items() if kind in counts]
    nothing = "no other line" if subject.gaps["by_construction"].any() else "no commodity or industry"
    lead = f"Before balancing, {' and '.join(lines) if len(gaps) else nothing} "
    lead += f"{'were' if len(gaps) > 1 else 'was'} out of balance, and the cells missed "
    lead += f"{counted(len(totals), 'given total') if len(totals) else 'no given total'}."
    lead = f"{by_construction(subject.gaps)} {lead}".strip()
    sides = {"commodity": ("#Supply", "#Use"), "industry": ("#Output", "#Inputs")}
    bands = []
    for kind, headings in sides.items():
        top = gaps[gaps["kind"] == kind].head(_MOST)
        closed = _closed_by(subject, kind, top["code"]) if len(top) else {}
        rows = [
            (
                subject.named(line.code, _PLURALS[kind]),
                *(money(line.supply), money(line.use), money.change(line.gap)),
                share(line.gap, max(abs(line.supply), abs(line.use)), "+"),
                closed[line.code],
            )
            for line in top.itertuples()
        ]
        columns = (kind.capitalize(), *headings, "#Gap", "#Share", "What closed it: the largest moves in its cells")
        note = "Gaps are at producers' prices, and moves in Use at purchasers' prices." * subject.has_margins
        bands.append([Listing(f"{_PLURALS[kind].capitalize()} with the largest gaps", money.unit, columns, rows, note)])
    return Section("gaps", "Gaps", lead, [*bands, [_missed_totals(subject, largest(totals, "gap", _MOST))]])


def _closed_by(subject: Subject, kind: str, codes: pd.Series) -> dict[str, list[Named]]:
    """The largest moves in each line's cells, and the sum of the rest in each table."""
    moved, change = subject.moved, subject.money.change
    in_make = moved["table_name"] == "make"
    in_row = in_make == (kind == "industry")
    own = moved[(in_row & moved["row"].isin(codes)) | (~in_row & moved["col"].isin(codes))]
    lines: dict[str, list[tuple[str, str, str, float]]] = {code: [] for code in codes}
    for table, row, col, move in zip(*(own[name].tolist() for name in (*CELL_KEY, "move")), strict=True):
        lines[row if (table == "make") == (kind == "industry") else col].append((table, row, col, move))
    supplying = set(subject.codes.of_kind("final_demand", *SUPPLY_KINDS))

    def described(table: str, row: str, col: str, move: float) -> Named:
        down, across = subject.cell(table, row, col)
        if kind == "industry":
            text = f"Output of {across}" if table == "make" else f"Input of {down}"
        elif table == "make":
            text = f"Made by {down}"
        else:
            text, move = (f"Supplied by {across}", -move) if col in supplying else (f"Bought by {across}", move)
        return Named("", text, amount=change(move))

    def others(cells: list[tuple[str, str, str, float]], table: str) -> list[Named]:
        moves = [cell[3] for cell in cells[_CELLS:] if cell[0] == table]
        text = f"{counted(len(moves), 'other cell')} of {table.capitalize()}"
        return [Named("", text, amount=change(sum(moves)))] if moves else []

    return {
        code: [*(described(*cell) for cell in cells[:_CELLS]), *others(cells, "make"), *others(cells, "use")]
        for code, cells in lines.items()
    }


def _missed_totals(subject: Subject, totals: pd.DataFrame) -> Listing | None:
    if totals.empty:
        return None
    money, moves = subject.money, subject.build.table("moves")
    members = moves.loc[moves["constraint_name"].isin(totals["name"]), [*CELL_KEY, "constraint_name"]]
    members = members.merge(subject.moved[[*CELL_KEY, "move"]])
    rows: list[tuple[Cell, ...]] = []
    for total in totals.itertuples():
        top = largest(members[members["constraint_name"] == total.name], "move", _CELLS)
        cells = [
            Named("", " / ".join(map(str, subject.cell(m.table_name, m.row, m.col))), amount=money.change(m.move))
            for m in top.itertuples()
        ]
        if abs(rest := total.after - total.before - top["move"].sum()) > 1e-9 * abs(total.before):
            cells.append(Named("", "Its other cells", amount=money.change(rest)))
        names = [Named("", total.name[:1].upper() + total.name[1:])]
        names += [subject.named(total.code, "industries")] * (total.kind == "output")
        rows.append(
            (names, money(total.target), money(total.before), money.change(total.gap), money(total.after), cells)
        )
    headings = (
        "Total",
        "#Given",
        "#Cells before",
        "#Gap",
        "#Cells after",
        "What closed it: the largest moves in its cells",
    )
    return Listing("Given totals with the largest gaps", money.unit, headings, rows)


def moves_part(subject: Subject) -> tuple[Tile, Section]:
    money, changes = subject.money, subject.changes
    cells = pd.DataFrame(
        {
            "cells": 1,
            "locked": changes["alterability"] == 0,
            "size": changes["adjusted"].abs(),
            "moved": changes["move"].abs(),
            "net": changes["move"],
        }
    )
    by_source = cells.groupby(changes["source"]).sum().sort_values(["moved", "size"], ascending=False, kind="stable")
    whole = by_source.sum()

    def row(name: str, sums: pd.Series) -> tuple[str, ...]:
        counts = (fixed(sums[count], 0) for count in ("cells", "locked"))
        amounts = (money(sums["size"]), money(sums["moved"]), share(sums["moved"], sums["size"]))
        return name, *counts, *amounts, money.change(sums["net"])

    listing = Listing(
        "Moves by source",
        money.unit,
        ("Source", "#Cells", "#Locked", "#Value before", "#Moved", "#Share", "#Net"),
        [*(row(source_title(name), sums) for name, sums in by_source.iterrows()), Total(row("All sources", whole))],
        "Values and moves are summed without their signs, except under Net.",
    )
    moved = share(whole["moved"], whole["size"]) or "0.0%"
    tile = Tile("Moved by balancing", moved, "of the value of all cells", "moves")
    if subject.moved.empty:
        return tile, Section("moves", "Balancing", "Balancing moved no cell.", [[listing]])
    band = np.searchsorted(list(_BANDS.values()), (cells["moved"] / cells["size"]).fillna(0.0))
    sizes = cells["size"].groupby([changes["source"], band]).sum().unstack(fill_value=0.0)
    sizes = 100 * sizes.reindex(by_source.index, columns=range(len(_BANDS)), fill_value=0.0)
    chart = bars(
        "How far each source's cells moved",
        "per cent of the source's value",
        [source_title(name) for name in by_source.index],
        {name: (sizes[k] / by_source["size"]).tolist() for k, name in enumerate(_BANDS)},
        lambda value: f"{value:.1f}%",
    )
    lead = f"Balancing moved {counted(len(subject.moved), 'cell')} of {len(changes):,}, by {moved} of the value of all."
    return tile, Section("moves", "Balancing", lead, [[listing, chart], [_largest_moves(subject)]])


def _largest_moves(subject: Subject) -> Listing:
    money = subject.money
    rows = [
        (
            *(cell.table_name.capitalize(), *subject.cell(cell.table_name, cell.row, cell.col)),
            *(source_title(cell.source), money(cell.adjusted), money(cell.balanced)),
            *(money.change(cell.move), share(cell.move, cell.adjusted, "+")),
        )
        for cell in subject.moved.head(_MOST).itertuples()
    ]
    headings = ("Table", "Row", "Column", "Source", "#Before", "#After", "#Move", "#Per cent")
    return Listing("Cells that moved most", money.unit, headings, rows)


def ledger_section(subject: Subject) -> Section:
    entries, money = subject.build.table("adjustments"), subject.money
    if entries.empty:
        return Section("ledger", "Ledger", "No analyst has corrected a cell.")
    touched = subject.changes[subject.changes["ledger_lines"] != ""]
    touched = touched.assign(line=touched["ledger_lines"].str.split()).explode("line")
    sums = touched.groupby("line")[["first", "adjusted", "balanced"]].sum(skipna=False)
    effects = {line: [money(v) or "x" for v in values] for line, *values in sums.itertuples()}
    rows = [
        (
            str(entry.line),
            [
                Named("", entry.table_name.capitalize().replace("_", " ")),
                *subject.cell(entry.table_name, entry.row, entry.col),
            ],
            entry.action if entry.action == "lock" else f"{entry.action} {entry.value:,.10g}",
            *effects.get(str(entry.line), [""] * 3),
            entry.reason,
            entry.author,
        )
        for entry in entries.itertuples()
    ]
    headings = ("#Line", "Cells", "Action", "#First", "#After ledger", "#Balanced", "Reason", "Author")
    note = "The amounts are sums over an entry's cells, after every entry that touches them."
    lead = f"{counted(len(entries), 'correction')} by analysts, in the order applied."
    return Section("ledger", "Ledger", lead, [[Listing("Entries", money.unit, headings, rows, note)]])
