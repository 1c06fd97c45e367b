"""IBGE's Tabelas de Recursos e Usos: 1 and 2 at current prices, 3 and 4 at those of the year before."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.core.classifications import EXPORT_KINDS
from makeuse.core.errors import RefusalError, listed
from makeuse.importers import roles
from makeuse.importers.agency_tables import AgencyTables
from makeuse.importers.assembly import paired
from makeuse.importers.layout_contract import ImportRequest, Recognised
from makeuse.importers.matrix_finder import LineLabel, SheetMatrix, find_matrices
from makeuse.importers.options import IGNORE, TOTAL, Options
from makeuse.importers.price_indexes import chained
from makeuse.importers.roles import leaves, role_of, totals
from makeuse.importers.sheets import Sheet, folded, slug, year_in
from makeuse.importers.table_pairs import one_a_year
from makeuse.importers.total_comparison import Agency

IBGE = Agency("IBGE", "Brazil", "BR", "BRL", 1e6)

_TITLE = re.compile(r"(recursos|usos) de bens e servicos")
_PARTS = {
    "production": "producao das atividades",
    "supply": "oferta de bens",
    "intermediate use": "consumo intermediario",
    "final demand": "demanda final",
    "value added": "componentes do valor adicionado",
    "imports": "importacao",
}
Parts = Mapping[str, SheetMatrix]


def read(sheets: Sequence[Sheet], request: ImportRequest) -> Recognised:
    own = [sheet for sheet in sheets if _top(sheet)]
    current, previous = _parts(own, request.options)
    if not current and not previous:
        return Recognised()
    if lacking := sorted(set(previous) - set(current), key=str):
        raise RefusalError(
            f"IBGE's tables 3 and 4 for {listed(lacking)} are at the prices of the year before. "
            "Give tables 1 and 2 of the same year with them."
        )
    candidates = {year: _tables(_whole(parts, year, list(_PARTS))) for year, parts in current.items()}
    links = {}
    for year, parts in previous.items():
        links[year] = _links(candidates[year], _whole(parts, year, [p for p in _PARTS if p != "value added"]))
    used = [matrix.sheet for parts in (*current.values(), *previous.values()) for matrix in parts.values()]
    recognised = one_a_year(list(candidates.values()), IBGE, request, own, used)
    margins = {code for tables in candidates.values() for code in tables.classifications.margins.index}
    duties = sorted(code for code in margins if "importacao" in code.lower())
    return replace(recognised, years=chained(recognised.years, links, duties, request.project), unused=())


def _top(sheet: Sheet) -> str:
    """The title and the first headings below it, or nothing if the sheet has no such title."""
    rows = [folded(" | ".join(cells[:4])) for cells in sheet.top]
    title = next((at for at, row in enumerate(rows) if _TITLE.search(row)), len(rows))
    return " | ".join(rows[title : title + 5])


def _parts(sheets: Sequence[Sheet], options: Options) -> tuple[dict[int, dict[str, SheetMatrix]], ...]:
    """By year, at current and at the previous year's prices."""
    found: tuple[dict[int, dict[str, SheetMatrix]], ...] = ({}, {})
    # The workbooks carry pages left over from an older edition.
    tops = {sheet: _top(sheet) for sheet in sheets if not re.search(r"\((continuacao|conclusao)\)", _top(sheet))}
    named = {sheet: next((name for name, words in _PARTS.items() if words in top), "") for sheet, top in tops.items()}
    for sheet, part in named.items():
        if not part:
            continue
        # In a workbook of one year, a later sheet may still have the title of the year that it was copied from.
        beside = [other for other in named if named[other] and other.grid.file == sheet.grid.file]
        first = beside[0] if len({named[other] for other in beside}) == len(beside) else sheet
        top, year = tops[sheet], year_in(tops[first].partition("servicos")[2].partition("|")[0]) or options.year
        if not year:
            raise sheet.refusal("The title does not state the year. Give it with --year.")
        for matrix in find_matrices(sheet, options)[:1]:
            # A few sheets of tables 3 and 4 are headed as if they were at current prices.
            parts = found[bool(re.search(r"ano anterior|tabela [34] ", top))].setdefault(year, {})
            if part in parts and not np.array_equal(parts[part].texts, matrix.texts):
                raise sheet.refusal(
                    f"{parts[part].sheet.place} also has the {part} of {year}. Give one level of detail."
                )
            parts[part] = roles.with_roles(replace(matrix, year=year, heading=top, rows=_padded(matrix.rows)), options)
    return found


def _padded(lines: Sequence[LineLabel]) -> tuple[LineLabel, ...]:
    """Some years store the products' codes as numbers, without their leading zero."""
    width = max([2, *(len(line.code) for line in lines if line.code.isdigit())])
    return tuple(replace(line, code=line.code.zfill(width)) if line.code.isdigit() else line for line in lines)


def _whole(parts: Parts, year: int, needed: Sequence[str]) -> Parts:
    if missing := [part for part in needed if part not in parts]:
        tables = "1 (Recursos) and 2 (Usos)" if "value added" in needed else "3 (Recursos) and 4 (Usos)"
        raise next(iter(parts.values())).sheet.refusal(
            f"IBGE's tables {tables} are needed together, and for {year} there is no {listed(missing)}."
        )
    return parts


def _matched(lines: Sequence[LineLabel], model: Sequence[LineLabel], matrix: SheetMatrix) -> list[LineLabel]:
    """A sheet's products or activities in the order of the model's, and with its codes."""
    lines = leaves(lines)
    by_code = {line.code: line for line in lines}
    if len(lines) == len(model) and set(by_code) == {line.code for line in model}:
        return [by_code[line.code] for line in model]
    # The series of 51 activities has no codes, and its titles are not always spelt alike.
    alike = sum(line.code == other.code for line, other in zip(lines, model, strict=False))
    if len(lines) == len(model) and alike > 0.8 * len(model) and not any(line.code[0].isdigit() for line in lines):
        return [replace(line, code=other.code) for line, other in zip(lines, model, strict=True)]
    odd = sorted(set(by_code) ^ {line.code for line in model})
    raise matrix.sheet.refusal(f"The lines differ from those of the production table: {listed(odd)}.")


def _total(lines: Sequence[LineLabel]) -> list[LineLabel]:
    """The last line is the total, whether or not it says so."""
    return totals(lines)[-1:] or [line for line in lines[-1:] if line.role == IGNORE]


def _beside(parts: Sequence[SheetMatrix], products: Sequence[LineLabel]) -> SheetMatrix:
    """Sheets of the same products as one matrix, with a last row of totals."""
    blocks, columns = [], list[LineLabel]()
    for part in parts:
        rows = _matched(part.rows, products, part)
        block = np.full((len(rows) + 1, len(part.columns)), np.nan)
        block[: len(rows) + len(_total(part.rows))] = part.printed([*rows, *_total(part.rows)], part.columns)
        block[:-1, [c.role not in (TOTAL, IGNORE) for c in part.columns]] = part.cells(rows, leaves(part.columns))
        blocks.append(block)
        columns += part.columns
    return _matrix(parts[0], [*products, LineLabel("total", "Total", 0, role=TOTAL)], columns, np.hstack(blocks))


def _matrix(
    first: SheetMatrix, rows: Sequence[LineLabel], columns: Sequence[LineLabel], numbers: np.ndarray
) -> SheetMatrix:
    down, across = (tuple(replace(line, at=at) for at, line in enumerate(side)) for side in (rows, columns))
    texts = np.where(np.isnan(numbers), "x", "").astype(object)
    return replace(first, rows=down, columns=across, numbers=numbers, texts=texts)


def _with_activities(matrix: SheetMatrix, activities: Sequence[LineLabel]) -> SheetMatrix:
    return replace(matrix, columns=(*_matched(matrix.columns, activities, matrix), *totals(matrix.columns)))


def _tables(parts: Parts) -> AgencyTables:
    products, activities = leaves(parts["production"].rows), leaves(parts["production"].columns)
    supply = _beside([parts["production"], parts["imports"], parts["supply"]], products)
    goods = _beside([_with_activities(parts["intermediate use"], activities), parts["final demand"]], products)
    added = _with_activities(parts["value added"], activities)
    incomes = [replace(row, code=slug(row.name), title=row.name) for row in added.rows]
    below = np.full((len(incomes), len(goods.columns)), np.nan)
    below[:, : len(added.columns)] = added.printed(incomes, added.columns)
    below[:, : len(activities)] = added.cells(incomes, added.columns[: len(activities)])
    use = _matrix(goods, [*goods.rows, *incomes], goods.columns, np.vstack([goods.numbers, below]))
    use.texts[len(goods.rows) :, len(activities) :] = ""
    tables = paired(supply, _without_parents(use), "supply and use tables")
    jobs = [row for row in incomes if role_of(row, roles.PRIMARY) == IGNORE]
    counts = added.cells(jobs[:1], added.columns[: len(activities)]).sum(min_count=1).dropna()
    satellites = pd.DataFrame({"account": "jobs", "industry": counts.index, "value": counts.array})
    return replace(tables, extracts={"satellites": satellites}, matrices=tables.matrices[::-1])


def _without_parents(use: SheetMatrix) -> SheetMatrix:
    """Keep only the lowest rows of value added, which is printed as a tree of subtotals."""
    names = [folded(row.name) for row in use.rows]
    children = {
        "valor adicionado": "remuneracoes",
        "remuneracoes": "salarios",
        "contribuicoes sociais efetivas": "previdencia oficial",
        "excedente operacional bruto e rendimento": "rendimento misto",
    }
    parents = tuple(parent for parent, child in children.items() if any(name.startswith(child) for name in names))
    rows = [replace(r, role=TOTAL) if name.startswith(parents) else r for r, name in zip(use.rows, names, strict=True)]
    return replace(use, rows=tuple(rows))


def _links(tables: AgencyTables, previous: Parts) -> pd.DataFrame:
    """Each flow's price as a ratio to the year before: its value at current prices over that at the earlier ones."""
    classes = tables.classifications
    products = leaves(tables.matrices[0].rows)

    def earlier(part: str, *kinds: str) -> pd.Series:
        matrix = previous[part]
        columns = [c for c in leaves(matrix.columns) if not kinds or role_of(c, roles.FINAL) in kinds]
        return matrix.cells(_matched(matrix.rows, products, matrix), columns).sum(axis=1, skipna=False)

    def now(*kinds: str) -> pd.Series:
        return tables.use.loc[classes.commodities.index, classes.of_kind("final_demand", *kinds)].sum(axis=1)

    ratios = pd.DataFrame(
        {
            "domestic": tables.make.sum() / earlier("production"),
            "imports": -now("imports") / earlier("imports"),
            "exports": now(*EXPORT_KINDS) / earlier("final demand", *EXPORT_KINDS),
        }
    )
    return ratios.where(np.isfinite(ratios) & (ratios > 0)).reindex(classes.commodities.index)
