"""Files with one cell on a line, as Eurostat, the OECD and Statistics Canada give them, laid out as matrices."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.core.errors import listed, suggestion
from makeuse.files import limits
from makeuse.files.grids import Grid, gathered
from makeuse.importers.geography import canadian_region
from makeuse.importers.line_names import role_named
from makeuse.importers.line_pairs import by_label
from makeuse.importers.member_selection import is_named, split
from makeuse.importers.options import VALUE_ADDED, Options
from makeuse.importers.sheet_matrices import PrintedLine
from makeuse.importers.sheets import Sheet, folded, slug

_VALUE = re.compile(r"(obs_?)?(value|valeur|valor|wert|waarde|valore|amount)|19[4-9]\d|20\d\d")
_STATUS = re.compile(r"(obs_|conf_|observation_|confidentiality_)?(flags?|status|statut)(_\w+)?")
_ASIDE = re.compile(
    r"vect(or|eur)|coord\w+|dguid|decimale?s|symbole?|termin\w+|\w+_id|identificateur\w+|last_update|observation_value"
)
_YEAR = re.compile(r"time(_period)?|ref_?date|year|annee|ano|jahr|periode?\w*")
_REGION = re.compile(r"geo\w*|cou|country|ref_area|reference_area|location|region")
_DOWN = re.compile("row|prod|prd|from|commod")
_INCOMES = {"wages", "surplus", VALUE_ADDED}
_ORDER = ("", "adjustment", "imports", "product_taxes")


def laid_out(sheet: Sheet, options: Options) -> list[Sheet]:
    """A sheet for each year, region and other member. Empty unless the file lists the cells of matrices."""
    if options.extract or (found := _observations(sheet)) is None:
        return []
    cells = _without_transactions(found)
    dimensions = _dimensions(cells)
    free = [name for name in dimensions if not _YEAR.fullmatch(slug(name)) and not _REGION.fullmatch(slug(name))]
    free.sort(key=lambda name: -cells[name].nunique())
    if len(free) < 2 or cells[free[1]].nunique() < 3 or cells[free[0]].nunique() > 0.7 * len(set(cells.index)):
        return []
    lines = {name: _members(cells, dimensions[name]) for name in free[:2]}
    incomes = {name: {line.named("rows") for line in own.values()} & _INCOMES for name, own in lines.items()}
    down, across = sorted(lines, key=lambda n: (-len(incomes[n]), not _DOWN.search(slug(n)), list(cells).index(n)))
    # Statistics Canada's other downloads become extracts.
    if {"ref_date", "periode_de_reference"} & {*map(slug, cells)} and len(incomes[down]) < 2:
        return []
    others = {name: own for name, own in dimensions.items() if name not in lines}
    cells = _selected(sheet, cells, others, options)
    for name in [name for name in others if name in free and cells[name].nunique() > 1]:
        # A dimension that follows from the cell, as the valuation of a column may, does not make another table.
        rest = [other for other in others if other != name]
        mixed = not rest or cells.groupby(rest)[name].nunique().max() > 1
        if mixed and not cells.duplicated([down, across, *rest]).any():
            del others[name]
    for line in cells.index[cells.duplicated([down, across, *others])][:1]:
        raise sheet.refusal("This cell is given twice.", line)
    order = _ordered(lines[down], lines[across], "rows"), _ordered(lines[across], lines[down], "columns")
    varying = [name for name in others if cells[name].nunique() > 1]
    groups = [own for _, own in cells.groupby(varying, sort=False)] if varying else [cells]
    return [_sheet(sheet, own, others, varying, (down, across), order) for own in groups if len(own) > 3]


def _selected(sheet: Sheet, cells: pd.DataFrame, others: Mapping[str, list[str]], options: Options) -> pd.DataFrame:
    def having(columns: list[str], choice: str) -> pd.Series:
        members = pd.unique(cells[columns].to_numpy().ravel())
        kept = [member for member in members if is_named(member, choice) or canadian_region([member]) == choice]
        return cells[columns].isin(kept).any(axis=1)

    for name, choice in options.select.items():
        columns = [column for own in others.values() if any(folded(name) in folded(c) for c in own) for column in own]
        if not (kept := having(columns, choice)).any():
            known = pd.unique(cells[columns].to_numpy().ravel()) if columns else list(others)
            raise sheet.refusal(
                f"[select] has {name} = {choice}, but the file has {listed(known)}.{suggestion(choice, known)}"
            )
        cells = cells[kept]
    for pattern, choice in ((_YEAR, str(options.year)), (_REGION, options.region)):
        if (kept := having([name for name in cells if pattern.fullmatch(slug(name))], choice)).any():
            cells = cells[kept]
    return cells


def _without_transactions(cells: pd.DataFrame) -> pd.DataFrame:
    """In SDMX a transaction names the row that has no product, and the column that has no activity."""
    if not {"TRANSACTION", "ACTIVITY", "PRODUCT"} <= {*cells}:
        return cells
    whole = ~cells["TRANSACTION"].str.fullmatch("P[12]") | (cells["PRODUCT"] == "_Z")
    absent = {
        "ACTIVITY": cells["ACTIVITY"].isin(["_Z", "_T"])
        & ~cells["TRANSACTION"].str.fullmatch("P[12]")
        & (cells["PRODUCT"] != "_Z")
    }
    absent["PRODUCT"] = cells["PRODUCT"].isin(["_Z", "_T"]) & whole & ~absent["ACTIVITY"]
    names, cells = list(cells), cells.copy()
    titled = int(names[names.index("TRANSACTION") + 1] == "Transaction")
    for side, flags in absent.items():
        for step in range(1 + titled):
            cells.loc[flags, names[names.index(side) + step]] = cells.loc[
                flags, names[names.index("TRANSACTION") + step]
            ]
    return cells.drop(columns=["TRANSACTION", "Transaction"][: 1 + titled])


def _observations(sheet: Sheet) -> pd.DataFrame | None:
    """A column for each dimension, and `@value` with the figure as text."""
    grid = sheet.grid
    if not 3 <= grid.width <= 80 or grid.height < 7:
        return None
    top = int(np.argmax(grid.counts[:12] >= grid.counts[:12].max()))
    names, body = grid.row(top), top + 1 + np.flatnonzero(grid.counts[top + 1 :] > 1)
    valued = [at for at, name in enumerate(names) if _VALUE.fullmatch(slug(name))]
    worded = all(re.search(r"[^\W\d]|^$", name) for at, name in enumerate(names) if at not in valued)
    if not valued or not worded or len(set(names) - {""}) < len(names) - names.count(""):
        return None
    cells = pd.DataFrame({name: grid.column(at, body).to_pandas().array for at, name in enumerate(names) if name}, body)
    if "\\" in names[0]:
        # Eurostat's bulk files hold all the dimensions in their first column.
        keys = cells.pop(names[0]).str.split(",", expand=True)
        cells = keys.set_axis(names[0].partition("\\")[0].split(",")[: keys.shape[1]], axis=1).join(cells)
    if years := [names[at] for at in valued if names[at].isdigit()]:
        cells = cells.melt([name for name in cells if name not in years], years, "@year", "@value", ignore_index=False)
        cells = cells.rename(columns={"@year": "Year"}) if "Year" not in cells else cells
    else:
        cells = cells.rename(columns={names[valued[0]]: "@value"})
    parts = cells["@value"].str.extract(r"^(.*?) ?([a-z]*)$").fillna("")
    flags = cells[[name for name in cells if _STATUS.fullmatch(slug(name))]].assign(own=parts[1])
    hidden = flags.apply(lambda column: column.str.fullmatch(r"(?i)[xc]|c:.*|confidential.*")).any(axis=1)
    figures = parts[0].mask(parts[0] == ":", "")
    cells = cells.assign(**{"@value": figures.mask(hidden & (figures == ""), "x")})
    cells = cells[cells["@value"] != ""]
    return cells[[name for name in cells if not _STATUS.fullmatch(slug(name)) and not _ASIDE.fullmatch(slug(name))]]


def _dimensions(cells: pd.DataFrame) -> dict[str, list[str]]:
    """Each dimension's columns. Codes and their labels stand side by side."""
    found: dict[str, list[str]] = {}
    last = ""
    for name in (name for name in cells if name != "@value" and (cells[name] != "").any()):
        count = cells[name].nunique()
        alike = last and cells[last].nunique() == len(cells[[last, name]].drop_duplicates()) and len(found[last]) == 1
        if alike and count > 1 and count > 0.8 * cells[last].nunique():
            found[last].append(name)
        else:
            found[last := name] = [name]
    return found


def _members(cells: pd.DataFrame, columns: list[str]) -> dict[str, PrintedLine]:
    lines = {}
    for at, (key, *more) in enumerate(cells[columns].drop_duplicates(columns[0]).to_numpy()):
        coded = re.fullmatch(r"([\w.-]+): ?(.+)", key)
        code, title = sorted((key, *more), key=len) if more else (coded[1], coded[2]) if coded else split(key)
        lines[key] = PrintedLine(code, title * (title != code), at)
    return lines


def _ordered(lines: Mapping[str, PrintedLine], others: Mapping[str, PrintedLine], side: str) -> dict[str, PrintedLine]:
    """The intermediate block first, since the file may list its lines in any order."""
    paired = {
        pair.first.at
        for pair in by_label(list(lines.values()), list(others.values()))
        if pair.alike and "adjustment" not in (pair.first.named("rows"), pair.second.named("rows"))
    }

    def rank(line: PrintedLine) -> tuple[int, str]:
        role = role_named(line.code, side) or (role_named(line.code, "supply") if side == "columns" else "")
        role = role or line.named("any") or (line.named(side) if 3 * len(paired) > len(lines) or not line.title else "")
        role = "" if line.at in paired and line.named("any") != "total" else role
        return (_ORDER.index(role) if role in _ORDER else len(_ORDER) + (role == "total")), line.code * bool(
            role or " " not in line.code
        )

    return dict(sorted(lines.items(), key=lambda item: rank(item[1])))


def _sheet(
    sheet: Sheet,
    cells: pd.DataFrame,
    others: Mapping[str, list[str]],
    varying: list[str],
    sides: tuple[str, str],
    order: tuple[dict[str, PrintedLine], ...],
) -> Sheet:
    members = {name: [cells[column].iloc[0] for column in own] for name, own in others.items()}
    region = next((own[0].partition(":")[0] for name, own in members.items() if _REGION.fullmatch(slug(name))), "")
    limits.check_shape(sheet.place, len(order[0]), len(order[1]), len(order[0]) * len(order[1]))
    matrix = cells.pivot(index=sides[0], columns=sides[1], values="@value")
    rows, columns = ([key for key in own if key in axis] for own, axis in zip(order, matrix.axes, strict=True))
    texts = matrix.loc[rows, columns].fillna("0").to_numpy().tolist()
    lines = [
        *([text] for text in _heading(members)),
        ["Code", "", *(order[1][key].code for key in columns)],
        ["", "", *(order[1][key].title for key in columns)],
        *([order[0][key].code, order[0][key].title, *own] for key, own in zip(rows, texts, strict=True)),
    ]
    cells_, widths = gathered(sheet.grid.file, lines)
    grid = Grid(
        sheet.grid.file,
        "workbook",
        cells_,
        np.zeros(len(cells_), bool),
        widths,
        np.arange(1, len(lines) + 1),
        sheet.grid.delimiter,
    )
    name = " ".join(members[name][0].partition(":")[0][:24] for name in varying).replace("/", "-") or "all"
    return replace(
        sheet,
        name=name,
        grid=grid,
        region=canadian_region([region]) or (region if region.isalnum() else slug(region)),
        _parsed={},
    )


def _heading(members: Mapping[str, list[str]]) -> Iterator[str]:
    for name, own in members.items():
        if re.fullmatch(r"unit_mult\w*|powercode\w*", slug(name)) and (power := re.match(r"\d\b", own[0])):
            yield {"3": "Thousands", "6": "Millions", "9": "Billions"}.get(power[0], "Units")
        else:
            yield from (text.replace("THS_", "thousand ") for text in own)
