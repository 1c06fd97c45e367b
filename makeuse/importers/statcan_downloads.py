"""Statistics Canada's CSV downloads, as the extracts famex, prices, satellites, outputs and controls."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from makeuse.core.classifications import AXES, SUPPLY_KINDS
from makeuse.core.errors import listed, suggestion
from makeuse.importers.downloads import PERIOD, SCALAR, UNIT, Download, is_metadata, read_download
from makeuse.importers.layout_contract import ImportedYear, ImportRequest, Recognised
from makeuse.importers.line_names import role_named
from makeuse.importers.member_selection import REGION, YEAR, annual, is_named, placed, selected, split
from makeuse.importers.options import EXTRACTS
from makeuse.importers.sheets import Sheet, folded, slug

_INDUSTRY = r"industr|sect(or|eur)|naics|scian"
_PRODUCT = r"produ[ci]t|commodit|napcs|scpan"
_BUYER = rf"{_INDUSTRY}|flow|flux|demand|purchaser"
_SPENDING = r"expenditure|depenses"
_GROUP = r"quintile|decile|income|revenu|household type|tenure|type de menage|age of"
_TOTAL = (
    r"total\b|all (quintiles|deciles|classes|industries|households)|all-items|ensemble|tous |.*, (national )?total$"
)
# Where a dimension has several members and the user has chosen none, the first of these that one matches.
_USUAL = {
    "famex": ("average expenditure per household$|depense moyenne par menage$",),
    "outputs": (
        "^(gross )?output|^production",
        "revenue from goods manufactured|revenus? .*biens fabriques",
        "^total revenue|^revenu total",
    ),
}
# The parts of current consumption in the Survey of Household Spending. Every other item is within one of them.
_CONSUMPTION = re.compile(
    r"food expenditures|shelter|household operations?|household furnishings and equipment|clothing and accessories"
    r"|transportation|health care|personal care|recreation|education|reading materials and other printed matter"
    r"|tobacco products.*alcoholic beverages.*|games of chance|miscellaneous expenditures"
)


@dataclass(frozen=True)
class _Side:
    """A column of the extract, the dimension that fills it, and the classifications that its codes are from."""

    column: str
    dimension: str
    codes: tuple[str, ...] = ()


def read(sheets: Sequence[Sheet], request: ImportRequest) -> Recognised:
    downloads = [download for sheet in sheets if (download := read_download(sheet))]
    metadata = [sheet for sheet in sheets if is_metadata(sheet)]
    if metadata and len(metadata) == len(sheets):
        raise metadata[0].refusal("This describes one of Statistics Canada's tables. Give the file of data instead.")
    return Recognised(
        claimed=[*(download.sheet for download in downloads), *metadata],
        later=lambda request: [imported for download in downloads for imported in _imported(download, request)],
    )


def _dimension(download: Download, pattern: str) -> str | None:
    return next((name for name in download.dimensions if re.search(pattern, folded(name))), None)


def _is_money(rows: pd.DataFrame) -> bool:
    return all("dollar" in folded(unit) for unit in rows[UNIT].unique())


def _inferred(download: Download, rows: pd.DataFrame) -> str:
    money, industry, product = _is_money(rows), _dimension(download, _INDUSTRY), _dimension(download, _PRODUCT)
    if all(re.search(r"inde?[xc]|indice|=100", folded(unit)) for unit in rows[UNIT].unique()):
        return "prices"
    if _dimension(download, _SPENDING) and _dimension(download, _GROUP):
        return "famex"
    if money and product and _dimension(download, _BUYER):
        return "controls"
    if industry:
        return "outputs" if money else "satellites"
    if money and product and (rows[SCALAR] == 1).all() and rows[PERIOD].str.len().gt(4).all():
        return "prices"
    raise download.sheet.refusal(
        f"This download from Statistics Canada is by {listed(download.dimensions)}, in {listed(rows[UNIT].unique())}. "
        f"Say with --extract what it is to become: {listed(EXTRACTS)}."
    )


def _sides(download: Download, rows: pd.DataFrame, extract: str, request: ImportRequest) -> list[_Side]:
    widest = max(download.dimensions, key=lambda name: rows[name].nunique())
    if extract == "prices":
        return [_Side("commodity", _dimension(download, _PRODUCT) or widest, ("commodities",))]
    if extract == "famex":
        item, group = _dimension(download, _SPENDING) or widest, _dimension(download, _GROUP)
        return [*([_Side("group", group)] if group and group != item else []), _Side("item", item)]
    if extract != "controls":
        return [_Side("industry", _dimension(download, _INDUSTRY) or widest, ("industries",))]
    table = request.options.table
    buyer = _dimension(download, _BUYER)
    mapped = [
        d for d in download.dimensions if any(is_named(m, n) for m in rows[d].unique() for n in request.options.codes)
    ]
    product = _dimension(download, _PRODUCT) or next((name for name in mapped if name != buyer), None)
    names = (buyer, product) if table == "make" else (product if product or buyer else widest, buyer)
    found = zip(("row", "column"), names, AXES[table], strict=True)
    return [_Side(column, name, codes) for column, name, codes in found if name]


def _narrowed(
    download: Download, rows: pd.DataFrame, extract: str, sides: list[_Side], *, sure: bool
) -> tuple[pd.DataFrame, list[str]]:
    """With one member of each dimension that the extract has no column for."""
    notes = []
    for name in (name for name in download.dimensions if name not in {side.dimension for side in sides}):
        members = list(rows[name].unique())
        usual = [m for pattern in _USUAL.get(extract, ()) for m in members if re.search(pattern, folded(m))]
        if len(members) > 1 and not usual:
            raise download.sheet.refusal(
                f"{name} has several members: {'; '.join(members[:8])}. Choose one in a file given with --layout:\n"
                f'  [select]\n  "{name}" = "{members[0]}"'
            )
        member = (usual or members)[0]
        if extract == "outputs" and not usual and not sure:
            raise download.sheet.refusal(f"'{member}' does not seem to be output. If it is, give --extract outputs.")
        rows = rows[rows[name] == member]
        notes.append(
            f"Assumed: {name} is '{member}'. [select] chooses another." if len(members) > 1 else f"{name}: {member}."
        )
    return rows, notes


def _known(side: _Side, year: int, request: ImportRequest) -> dict[str, tuple[str, str]] | None:
    """The project's codes and their kinds, by code, level's code and title. None if it has no classification yet."""
    tables = [t for name in side.codes if (t := request.project.classification(name, year)) is not None]
    known: dict[str, tuple[str, str]] = {}
    for table in tables:
        for line in table.drop_duplicates("title", keep=False).to_dict("records") if "title" in table else ():
            known[folded(line["title"])] = line["code"], line.get("kind", "")
        if side.column in ("row", "column"):
            known |= {folded(code): (code, "") for name in table if name.startswith("level_") for code in table[name]}
        known |= {folded(line["code"]): (line["code"], line.get("kind", "")) for line in table.to_dict("records")}
    return known if tables else None


def _coded(members: Sequence[str], side: _Side, year: int, request: ImportRequest) -> dict[str, tuple[str, str]]:
    """The code and kind of each member that is wanted."""
    known, found = _known(side, year, request), {}
    for member in members:
        given = [code for name, code in request.options.codes.items() if is_named(member, name)]
        if known is not None:
            names = [folded(name) for name in given or split(member) if folded(name) in known]
            if names:
                found[member] = known[names[0]]
        elif given or len(members) == 1 or not re.match(_TOTAL + "|households:|menages ?:", folded(member)):
            kind = role_named(member, "columns") if side.column == "column" else ""
            found[member] = (given or split(member))[0], kind if member == split(member)[0] else ""
    return found


def _items(members: Sequence[str], request: ImportRequest) -> tuple[dict[str, tuple[str, str]], list[str]]:
    """The download nests its items without showing how, so only a set that is known not to overlap is taken."""
    concordance = request.project.table("concordances/famex", "item", "input")
    wanted = {folded(item): item for item in ([] if concordance is None else concordance["item"])}
    wanted |= {folded(name): item for name, item in request.options.codes.items()}
    found = {
        member: (wanted[folded(name)], "") for member in members for name in split(member) if folded(name) in wanted
    }
    if found:
        return found, []
    advice = "Items named in concordances/famex.csv or under [codes] are taken instead."
    if main := {member: (member, "") for member in members if _CONSUMPTION.fullmatch(folded(member))}:
        return main, [f"Assumed: the items are the main parts of current consumption, which do not overlap. {advice}"]
    rest = {member: (member, "") for member in members if not re.match(_TOTAL, folded(member))}
    return rest, [f"Check: all items but totals are taken, and some may contain others. {advice}"]


def _year(rows: pd.DataFrame, sides: list[_Side], year: int, request: ImportRequest) -> tuple[pd.DataFrame, list[str]]:
    """One region and year, in the project's codes."""
    notes = []
    for side in sides:
        members = list(rows[side.dimension].unique())
        if side.column == "item":
            found, more = _items(members, request)
            notes += more
        else:
            found = _coded(members, side, year, request)
        if side.codes == ("industries",) and (known := _known(side, year, request)):
            without = sorted({code for code, _ in known.values()} - {code for code, _ in found.values()})
            notes += [f"Check: the download has no value for {listed(without, 5)}."] * bool(without and found)
        rows = rows[rows[side.dimension].isin(found)]
        codes, kinds = (rows[side.dimension].map({member: both[i] for member, both in found.items()}) for i in (0, 1))
        supply = kinds.isin((*SUPPLY_KINDS, "subsidies")) & (rows["value"].groupby(codes).transform("sum") > 0)
        rows = rows.assign(**{side.column: codes}, value=rows["value"].mask(supply, -rows["value"]))
        notes += [f"{code} is written as negative." for code in codes[supply].unique()]
    return rows, notes


def _extract(
    download: Download, rows: pd.DataFrame, extract: str, sides: list[_Side], request: ImportRequest
) -> pd.DataFrame:
    options, keys = request.options, [side.column for side in sides]
    if extract == "prices" and rows.duplicated(keys).any():
        twice = rows.loc[rows.duplicated(keys), "commodity"].unique()
        raise download.sheet.refusal(f"Several indexes lead to {listed(twice)}. Keep one for each under [codes].")
    table = rows.groupby(keys, sort=False)["value"].sum(skipna=False).reset_index()
    if extract == "outputs":
        return table
    if extract == "controls":
        return table.assign(table=options.table).reindex(columns=["table", "row", "column", "value"], fill_value="")
    table = table.dropna()
    if extract == "prices":
        return table.assign(flow=options.flow or "domestic", index=table["value"])[["commodity", "flow", "index"]]
    if extract == "famex":
        return table.rename(columns={"value": "average"}).reindex(
            columns=["group", "item", "average"], fill_value="all"
        )
    return table.assign(account=options.account)[["account", "industry", "value"]]


def _check_units(download: Download, rows: pd.DataFrame, extract: str) -> None:
    units = listed(rows[UNIT].unique())
    if extract in ("famex", "outputs", "controls") and not _is_money(rows):
        raise download.sheet.refusal(f"{extract} is in money, but these values are in {units}.")
    if extract != "prices" and rows[UNIT].nunique() > 1:
        raise download.sheet.refusal(
            f"The values are in several units: {units}. Choose under [select] in a layout file."
        )
    if extract in ("outputs", "controls") and re.search(r"chain|enchain|constant", folded(units)):
        raise download.sheet.refusal(f"{extract} is at current prices, but these values are in {units}.")


def _check_codes(download: Download, rows: pd.DataFrame, codes: Mapping[str, str]) -> None:
    members = [member for name in download.dimensions for member in rows[name].unique()]
    for name in (name for name in codes if not any(is_named(member, name) for member in members)):
        near = suggestion(name, [text for member in members for text in split(member)])
        raise download.sheet.refusal(f"The download has no '{name}', which is under [codes].{near}")


def _imported(download: Download, request: ImportRequest) -> list[ImportedYear]:
    options = request.options
    _check_codes(download, download.rows, options.codes)
    rows = selected(download, options.select)
    if rows.empty:
        raise download.sheet.refusal("The download has no observations.")
    if not download.dimensions:
        raise download.sheet.refusal("The download has no column of products, industries or items.")
    extract = options.extract or _inferred(download, rows)
    sides = _sides(download, rows, extract, request)
    rows, notes = _narrowed(download, rows, extract, sides, sure=bool(options.extract))
    _check_units(download, rows, extract)
    unit, scale = rows[UNIT].iloc[0], float(rows[SCALAR].min())
    level = extract in ("prices", "famex") or bool(re.search("person|jobs|emploi", folded(unit)))
    keys = [side.dimension for side in sides]
    values, more = annual(
        download, placed(download, rows, request), keys, options.annual or ("mean" if level else "sum")
    )
    notes = [*notes, *more, *_about(extract, unit, values, request)]
    money = extract in ("outputs", "controls")
    values["value"] /= scale if money else 1.0
    request = replace(request, options=replace(options, account=options.account or slug(unit)))
    years, kept = [], []
    for (region, year), own in values.groupby([REGION, YEAR]):
        coded, more = _year(own, sides, int(year), request)
        notes += more
        kept.append(coded)
        if len(table := _extract(download, coded, extract, sides, request)):
            source = f"Statistics Canada download as {extract}, in {download.sheet.short}"
            currency = "CAD" if money or extract == "famex" else ""
            years.append(ImportedYear(source, region, int(year), currency, scale * money, additions={extract: table}))
    for key in keys if kept else ():
        taken = set(pd.concat(kept)[key])
        if left := [f"'{member}'" for member in values[key].unique() if member not in taken]:
            notes.append(f"Left out as totals, parts of others or codes that the project lacks: {listed(left, 5)}.")
    if not years:
        members = listed(f"'{member}'" for member in rows[sides[-1].dimension].unique()[:3])
        raise download.sheet.refusal(
            f"Nothing is left to import. {' '.join(dict.fromkeys(notes))} To lead {members} to the project's codes, "
            'add lines of "label or code" = "code" under [codes] in a file given with --layout.'
        )
    return [replace(each, notes=tuple(dict.fromkeys(notes))) for each in years]


def _about(extract: str, unit: str, values: pd.DataFrame, request: ImportRequest) -> list[str]:
    options, notes = request.options, []
    if not options.extract:
        notes.append(f"Assumed: it is meant as {extract}. --extract names another.")
    if hidden := int(values["value"].isna().sum()):
        fate = (
            "written as x"
            if extract in ("outputs", "controls")
            else "left out, so they count as nothing"
            if extract != "prices"
            else "left out"
        )
        notes.append(f"{hidden:,} values are suppressed, and {fate}.")
    said = {
        "prices": "" if options.flow else "Assumed: these are prices of the domestic flow. `flow` names another.",
        "satellites": f"The account is {options.account or slug(unit)}, in {unit}. `account` names it.",
        "famex": "A build also needs the households extract, with the families in each group, and concordances/famex.",
        "controls": f"Assumed: the values are at {'producers' if options.table == 'make' else 'purchasers'}' prices.",
    }
    if not request.project.incoming and request.project.classification("industries", 9999) is None:
        notes.append("The project has no classifications or tables yet, so it will not build from this alone.")
    return [*notes, *filter(None, [said.get(extract)])]
