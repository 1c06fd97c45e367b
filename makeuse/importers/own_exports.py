"""What `makeuse export` wrote: a workbook, or a folder of CSV files."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from makeuse.core.classifications import AXES, DIMENSIONS, LEVEL_PREFIX, Classifications
from makeuse.core.errors import amount_text, listed, suggestion
from makeuse.core.matrices import to_cells, to_matrix
from makeuse.core.words import quoted
from makeuse.disclosure.public_tables import GDP, OUTPUT, PublishedLevel, at_producers_prices, pooled, pooled_kinds
from makeuse.disclosure.readback import release_extracts
from makeuse.importers.layout_contract import ImportedYear, ImportRequest, Recognised
from makeuse.importers.sheets import Sheet
from makeuse.reports.workbooks import sheet_layout

_AGAIN = "Export the tables again."


@dataclass(frozen=True, eq=False)
class ExportedRows:
    """The rows of a sheet below its header. `codes` is the row above the header, where a total has none."""

    sheet: Sheet
    top: int
    codes: list[str]
    header: list[str]
    texts: pd.DataFrame

    def numbers(self, request: ImportRequest, first: int) -> pd.DataFrame:
        """The columns from `first` on. A blank is zero and `x` is NaN."""
        grid, texts = self.sheet.grid, self.texts.to_numpy()[:, first:]
        places = grid.places(np.arange(self.top, grid.height)[:, None], np.arange(first, grid.width))
        # An export's own decimal mark is a point, which settles what would otherwise be ambiguous.
        as_written = request.options.decimal == "auto" and grid.delimiter == ","
        mark = "." if as_written else grid.decimal(places.ravel(), request.options.reading)
        values = np.where(texts == "", 0.0, grid.numbers(mark)[self.top :, first:])
        for row, column in np.argwhere(np.isnan(values) & (texts != sheet_layout.SUPPRESSED))[:1]:
            where = self.codes[first + column] or self.header[first + column]
            raise self.sheet.refusal(f"{quoted(texts[row, column])} is not a number or x.", self.top + row, where)
        return pd.DataFrame(values, columns=self.texts.columns[first:])


@dataclass(frozen=True, eq=False)
class ExportedMatrix:
    """The cells by code, and the totals that stand last in each row and column."""

    cells: pd.DataFrame
    row_totals: pd.Series
    column_totals: pd.Series
    subtotals: list[float]


@dataclass(frozen=True, eq=False)
class Export:
    about: Sheet
    sheets: Mapping[str, Sheet]
    request: ImportRequest

    def has(self, name: str) -> bool:
        return sheet_layout.file_stem(name) in self.sheets

    def body(self, name: str, header: Sequence[str]) -> ExportedRows:
        if not self.has(name):
            raise self.about.refusal(f"The sheet {name} of this export is missing. Import all of it together.")
        sheet = self.sheets[sheet_layout.file_stem(name)]
        texts = sheet.grid.texts
        for row in range(1, min(len(texts), 20)):
            if list(texts[row, : len(header)]) == list(header):
                return ExportedRows(
                    sheet, row + 1, list(texts[row - 1]), list(texts[row]), pd.DataFrame(texts[row + 1 :])
                )
        raise sheet.refusal(f"No row begins with the headings {listed(header)}. {_AGAIN}")

    def matrix(self, name: str, rows: pd.Index, columns: pd.Index) -> ExportedMatrix:
        body = self.body(name, sheet_layout.STUB)
        values = body.numbers(self.request, len(sheet_layout.STUB))
        values = values.set_axis(body.texts[0]).set_axis(body.codes[len(sheet_layout.STUB) :], axis=1)
        titles = (body.texts[1].to_numpy(), np.array(body.header[len(sheet_layout.STUB) :]))
        for found, known, side in zip(values.axes, (rows, columns), ("row", "column"), strict=True):
            _check_codes(body.sheet, found[found != ""], known, side)
        down, across = (np.flatnonzero((a == "") & (t != "")) for a, t in zip(values.axes, titles, strict=True))
        if not len(down) or not len(across):
            raise body.sheet.refusal(f"The row or column of totals is missing. {_AGAIN}")
        totals = values.iloc[:, across[-1]][rows], values.iloc[down[-1]][columns]
        return ExportedMatrix(values.loc[rows, columns], *totals, values.iloc[down[-1], across].tolist())


def read(sheets: Sequence[Sheet], request: ImportRequest) -> Recognised:
    books: dict[tuple[Path, str], dict[str, Sheet]] = {}
    for sheet in sheets:
        folder, _, name = sheet.name.rpartition("/")
        alone = sheet.grid.format == "text" and sheet.path.suffix.lower() != ".zip"
        book = books.setdefault((sheet.path.parent if alone else sheet.path, folder), {})
        book[sheet_layout.file_stem(name.removesuffix(".csv"))] = sheet
    abouts = ((book.get(sheet_layout.file_stem(sheet_layout.ABOUT)), book) for book in books.values())
    exports = [Export(about, book, request) for about, book in abouts if about and _is_ours(about)]
    claimed = [sheet for export in exports for sheet in export.sheets.values()]
    ours = {sheet_layout.file_stem(name) for name in sheet_layout.SHEETS}
    unused = [sheet for export in exports for name, sheet in export.sheets.items() if name not in ours]
    return Recognised([_imported(export) for export in exports], claimed, unused)


def _is_ours(about: Sheet) -> bool:
    return any(
        about.grid.row(k)[:2] == [sheet_layout.FORMAT, sheet_layout.FORMAT_NAME]
        for k in range(min(about.grid.height, 20))
    )


def _check_codes(sheet: Sheet, found: pd.Index, known: pd.Index, side: str) -> None:
    if len(unknown := found.difference(known)):
        hint = suggestion(unknown[0], known)
        raise sheet.refusal(f"The {side} {quoted(unknown[0])} is not in the sheet {sheet_layout.CODES}.{hint}")
    if len(repeated := found[found.duplicated()]):
        raise sheet.refusal(f"The {side} {quoted(repeated[0])} stands here twice. Keep one of them.")
    if len(absent := known.difference(found)):
        raise sheet.refusal(f"There is no {side} for {listed(absent)}, though the sheet {sheet_layout.CODES} lists it.")


def _imported(export: Export) -> ImportedYear:
    facts = dict(zip(*export.body(sheet_layout.ABOUT, ("Item", "Value")).texts.to_numpy().T[:2], strict=True))
    try:
        region, year, scale = facts["Region"], int(facts["Year"]), float(facts["Scale"])
        if not (1000 <= year <= 9999 and 0 < scale < math.inf):
            raise ValueError(facts)
    except (KeyError, ValueError):
        raise export.about.refusal(f"It needs a Region, a Year of four digits and a positive Scale. {_AGAIN}") from None
    codes = _classifications(export)
    make = export.matrix(sheet_layout.MAKE, *(codes.codes(*axis) for axis in AXES["make"]))
    joined = [item.removeprefix(sheet_layout.JOINED) for item in facts if item.startswith(sheet_layout.JOINED)]
    if facts.get("Source") == sheet_layout.PUBLIC_SOURCE:
        released = _published(export, codes, make)
        published, joined = pooled(released), [*joined, *pooled_kinds(released)]
        codes, extracts = published.accounts.classifications, release_extracts(published)
        notes = ["Suppressed cells are x, and the printed totals say what they hold."]
    else:
        extracts, notes = _extracts(export, codes, make)
    leakages, options = facts.get("Leakages"), export.request.options
    frames = {name: codes.frame(name) for name in DIMENSIONS}
    return ImportedYear(
        f"tables exported by makeuse, in {export.about.path.name if export.about.grid.format != 'text' else 'CSV'}",
        options.region or region,
        options.year or year,
        facts.get("Currency", ""),
        scale,
        {name: frame.rename_axis("code").reset_index() for name, frame in frames.items() if len(frame)},
        extracts,
        notes=(*notes, *([f"It is confidential. {facts['Confidential']}"] if "Confidential" in facts else [])),
        name=facts.get("Name", ""),
        settings=f'[model]\nleakages = "{leakages}"' if leakages in ("additive", "none") else "",
        joined_kinds=tuple(joined),
    )


def _classifications(export: Export) -> Classifications:
    body = export.body(sheet_layout.CODES, sheet_layout.CODES_HEADER)
    levels = {
        k: name.removeprefix(sheet_layout.LEVEL)
        for k, name in enumerate(body.header)
        if name.startswith(sheet_layout.LEVEL)
    }
    names = {1: "code", 2: "title", 3: "kind", 4: "goes_to"} | {k: LEVEL_PREFIX + name for k, name in levels.items()}
    rows = body.texts[body.texts[1] != ""]
    for row in rows.index[~rows[0].isin(DIMENSIONS) | rows.duplicated([0, 1])][:1]:
        message = f"Each code stands here once, under one of {listed(DIMENSIONS)}."
        raise body.sheet.refusal(message, body.top + row, sheet_layout.CODES_HEADER[0])
    frames = {}
    for dimension in DIMENSIONS:
        frame = rows.loc[rows[0] == dimension, list(names)].rename(columns=names).astype(str).set_index("code")
        needed = ("title", "goes_to" if dimension == "margins" else "kind")
        frames[dimension] = frame[[name for name in frame if name in needed or (frame[name] != "").any()]]
    codes = Classifications(**frames)
    for axis, side in ((codes.inputs, "input"), (codes.purchasers, "purchaser")):
        _check_codes(body.sheet, axis, axis, side)
    _check_known(body, rows.loc[rows[0] == "margins", 4], codes.inputs)
    return codes


def _check_known(body: ExportedRows, column: pd.Series, known: pd.Index) -> None:
    for row, code in column[~column.isin(known)].head(1).items():
        message = f"{quoted(code)} is not in the sheet {sheet_layout.CODES}.{suggestion(code, known)}"
        raise body.sheet.refusal(message, body.top + row, body.header[column.name])


def _halves(export: Export, codes: Classifications, names: tuple[str, str]) -> tuple[ExportedMatrix, ExportedMatrix]:
    return (
        export.matrix(names[0], codes.inputs, codes.industries.index),
        export.matrix(names[1], codes.inputs, codes.final_demand.index),
    )


def _joined(halves: Sequence[ExportedMatrix]) -> pd.DataFrame:
    return pd.concat([half.cells for half in halves], axis=1)


def _published(export: Export, codes: Classifications, make: ExportedMatrix) -> PublishedLevel:
    halves = _halves(export, codes, sheet_layout.PRODUCERS)
    final = halves[1]
    totals = {
        "industries": make.row_totals,
        "commodities": make.column_totals,
        "final_demand": final.column_totals,
        "primary_inputs": final.row_totals[codes.primary_inputs.index],
        "economy": pd.Series({OUTPUT[1]: make.subtotals[0], GDP[1]: final.subtotals[0]}),
    }
    return PublishedLevel(at_producers_prices(codes, make.cells, _joined(halves)), pd.concat(totals))


def _extracts(
    export: Export, codes: Classifications, make: ExportedMatrix
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The notes say where edits have made one part of the export disagree with another."""
    valued = any(map(export.has, (*sheet_layout.PURCHASERS, sheet_layout.MARGINS)))
    names = sheet_layout.PURCHASERS if valued else sheet_layout.PRODUCERS
    halves = _halves(export, codes, names)
    bought = _joined(halves)
    extracts = {"make": to_cells(make.cells, "industry", "commodity"), "use": to_cells(bought, "input", "purchaser")}
    notes = []
    for name, matrix in zip((sheet_layout.MAKE, *names), (make, *halves), strict=True):
        sums = matrix.cells.sum(skipna=False).to_frame("total").T
        if where := _differing(sums, matrix.column_totals.to_frame("total").T, matrix.cells):
            notes.append(f"In {name}, cells no longer add up to their totals: {where}. The cells were taken.")
    if valued:
        margins = extracts["margins"] = _margins(export, codes)
        placed = margins.assign(supplier=margins["margin"].map(codes.margins["goes_to"]))
        borne, supplied = (to_matrix(placed, row, "purchaser", *bought.axes) for row in ("commodity", "supplier"))
        if where := _differing(
            bought - borne + supplied, _joined(_halves(export, codes, sheet_layout.PRODUCERS)), bought
        ):
            notes.append(
                f"Purchasers' values less margins no longer give the producers' values: {where}. The purchasers' "
                "values and the margins were taken."
            )
    if export.has(sheet_layout.SATELLITES):
        body = export.body(sheet_layout.SATELLITES, sheet_layout.SATELLITES_HEADER)
        rows = body.texts.assign(value=body.numbers(export.request, 3)[3])[body.texts[3] != ""]
        extracts["satellites"] = rows[[0, 1, "value"]].set_axis(["account", "industry", "value"], axis=1)
    return extracts, notes


def _differing(found: pd.DataFrame, printed: pd.DataFrame, cells: pd.DataFrame) -> str:
    """The worst place where two matrices differ by more than the noise of the cells' columns; empty if none does."""
    gaps = (found - printed).abs()
    gaps = gaps.where(gaps > 1e-7 * cells.abs().sum()).stack().dropna()
    if gaps.empty:
        return ""
    row, column = gaps.idxmax()
    values = (amount_text(table.at[row, column]) for table in (found, printed))
    return "({}, {}) comes to {}, not {}".format(row, column, *values) + f", among {len(gaps):,}" * (len(gaps) > 1)


def _margins(export: Export, codes: Classifications) -> pd.DataFrame:
    body, first = export.body(sheet_layout.MARGINS, sheet_layout.MARGINS_STUB), len(sheet_layout.MARGINS_STUB)
    columns = {k: code for k, code in enumerate(body.codes) if code and k >= first}
    _check_codes(body.sheet, pd.Index(columns.values()), codes.margins.index, "column")
    rows = body.texts[(body.texts[0] != "") | (body.texts[2] != "")]
    _check_known(body, rows[0], codes.commodities.index)
    _check_known(body, rows[2], codes.purchasers)
    values = body.numbers(export.request, first).loc[rows.index, list(columns)].rename(columns=columns)
    cells = to_cells(values, "row", "margin")
    places = rows.loc[cells["row"], [0, 2]].set_axis(["commodity", "purchaser"], axis=1).reset_index(drop=True)
    return places.astype(str).assign(margin=cells["margin"], value=cells["value"])
