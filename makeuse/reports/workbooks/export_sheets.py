"""An edition as sheets: Make, Use and Final demand as matrices, then margins, multipliers and the codes."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from makeuse.core.aggregation import DETAIL
from makeuse.core.classifications import DIMENSIONS, LEVEL_PREFIX
from makeuse.core.matrices import to_matrix
from makeuse.core.schemas.model_tables import MODELS
from makeuse.core.schemas.valuation_tables import SUPPLY, USE_BASIC, VALUE_ADDED
from makeuse.core.version import VERSION
from makeuse.disclosure.controlled_rounding import decimals, nearest
from makeuse.disclosure.public_tables import GDP, OUTPUT
from makeuse.models.national.indicators import MONEY
from makeuse.models.volumes.volume_series import SERIES
from makeuse.reports.figures import money_decimals
from makeuse.reports.terminal.results_text import indicator_label
from makeuse.reports.workbooks import sheet_layout
from makeuse.reports.workbooks.editions import Edition
from makeuse.reports.workbooks.sheet_layout import Cell, Page

_STUB_WIDTHS = (11, 44)
_HEADINGS = {
    "value": "Value added",
    "vat": "VAT",
    "cif_fob": "CIF/FOB",
    "at_purchasers_prices": "At purchasers' prices",
}
_EFFECTS = ("direct", "indirect", "induced", "total")


def pages(edition: Edition) -> list[Page]:
    accounts = edition.accounts
    tables = [
        _make(edition, sheet_layout.MAKE, "producers'"),
        *_use(edition, accounts.use, sheet_layout.PRODUCERS, "producers'"),
    ]
    if len(accounts.margins):
        tables += [*_use(edition, accounts.use_purchasers, sheet_layout.PURCHASERS, "purchasers'"), _margins(edition)]
    tables += _valuation(edition)
    if edition.constant:
        deflated = replace(edition, accounts=edition.constant.accounts, totals=edition.constant.totals)
        prices = f"{edition.price_year} producers'"
        tables += [_make(deflated, sheet_layout.MAKE_CONSTANT, prices)]
        tables += [*_use(deflated, deflated.accounts.use, sheet_layout.CONSTANT, prices)]
        if not edition.is_public and len(accounts.margins):
            bought, prices = deflated.accounts.use_purchasers, f"{edition.price_year} purchasers'"
            tables += _use(deflated, bought, sheet_layout.CONSTANT_PURCHASERS, prices)
        tables += [_volumes(edition)] if edition.is_public else _volume_series(edition)
    if len(edition.multipliers):
        tables += _multipliers(edition)
    if len(edition.satellites):
        tables.append(_satellites(edition))
    tables.append(_codes(edition))
    return [_about(edition, tables), *tables]


def _subtitle(edition: Edition, unit: str) -> str:
    level = "" if edition.level == DETAIL else f"level {edition.level}"
    about = ", ".join(part for part in (str(edition.partition), level, unit) if part)
    return f"{'CONFIDENTIAL. ' * bool(edition.confidential)}{edition.settings.name}: {about}"


def _decimals(edition: Edition) -> int:
    if edition.rounding:
        return decimals(edition.rounding)
    return money_decimals(float(edition.accounts.use.abs().sum().sum()) / 3)


def _rows(edition: Edition, table: pd.DataFrame) -> list[list[float]]:
    """In a release, sums of rounded figures are rid of floating-point error."""
    values = table.to_numpy(float)
    return list((nearest(values, edition.rounding) if edition.rounding else values).tolist())


def _total(title: str, values: pd.Series) -> pd.DataFrame:
    """A row of totals, which has no code."""
    return pd.DataFrame([values.to_numpy()], pd.MultiIndex.from_tuples([("", title)]), values.index)


def _titled(matrix: pd.DataFrame, down: pd.Series, across: pd.Series) -> pd.DataFrame:
    rows, columns = (pd.MultiIndex.from_arrays([titles.index, titles]) for titles in (down, across))
    return pd.DataFrame(matrix.loc[down.index, across.index].to_numpy(float), rows, columns)


def _matrix(edition: Edition, name: str, title: str, matrix: pd.DataFrame) -> Page:
    """`matrix` is labelled by code and title on both sides."""
    codes, titles = zip(*matrix.columns, strict=True)
    return Page(
        name,
        title,
        _subtitle(edition, edition.settings.unit),
        [["", "", *codes], [*sheet_layout.STUB, *titles]],
        [[*stub, *values] for stub, values in zip(matrix.index, _rows(edition, matrix), strict=True)],
        _STUB_WIDTHS,
        _decimals(edition),
        frozenset(row for row, (code, _) in enumerate(matrix.index) if not code),
        frozenset(column for column, code in enumerate(codes, 2) if not code),
    )


def _given(edition: Edition, dimension: str) -> list[float]:
    """The totals of a classification's lines. In a release they are known even where cells are not."""
    codes = edition.accounts.classifications.frame(dimension).index
    return [float(edition.totals[dimension, code]) for code in codes]


def _make(edition: Edition, name: str, prices: str) -> Page:
    codes = edition.accounts.classifications
    make = _titled(edition.accounts.make, codes.titles("industries"), codes.titles("commodities"))
    make["", "Total industry output"] = _given(edition, "industries")
    totals = pd.Series([*_given(edition, "commodities"), edition.totals[OUTPUT]], make.columns)
    title = f"Make: output of commodities (across) by industries (down), at {prices} prices"
    return _matrix(edition, name, title, pd.concat([make, _total("Total commodity output", totals)]))


def _use(edition: Edition, use: pd.DataFrame, names: tuple[str, str], prices: str) -> list[Page]:
    codes, count = edition.accounts.classifications, len(edition.accounts.classifications.commodities)
    inputs = codes.titles("commodities", "primary_inputs")
    by_industry, final = (_titled(use, inputs, codes.titles(side)) for side in ("industries", "final_demand"))
    intermediate = by_industry["", "Total bought by industries"] = by_industry.sum(axis=1, skipna=False)
    demand = final["", "Total final demand"] = final.sum(axis=1, skipna=False)
    final["", "Bought by industries"] = intermediate
    at_producers = [*_given(edition, "commodities"), *_given(edition, "primary_inputs")]
    paid = names in (sheet_layout.PURCHASERS, sheet_layout.CONSTANT_PURCHASERS, sheet_layout.BASIC)
    final["", "Total use"] = intermediate + demand if paid else at_producers

    def with_totals(matrix: pd.DataFrame, title: str, totals: Sequence[float]) -> pd.DataFrame:
        parts = (matrix.iloc[:count], matrix.iloc[count:])
        commodities, primary = (part.sum(skipna=False) for part in parts)
        last = _total(title, pd.Series(totals, matrix.columns))
        rows = [parts[0], _total("Total commodities", commodities), parts[1], _total("Total primary inputs", primary)]
        return pd.concat([*rows, last])

    output, gdp = float(edition.totals[OUTPUT]), float(edition.totals[GDP])
    by_industry = with_totals(by_industry, "Total inputs, equal to output", [*_given(edition, "industries"), output])
    final = with_totals(final, "Total", [*_given(edition, "final_demand"), gdp, output, gdp + output])
    return [
        _matrix(edition, names[0], f"Use: inputs (down) of industries (across), at {prices} prices", by_industry),
        _matrix(edition, names[1], f"Final demand, at {prices} prices. Imports and other supply are negative", final),
    ]


def _margins(edition: Edition) -> Page:
    """One row for each purchase that bears a margin, as BEA lists them."""
    accounts, codes = edition.accounts, edition.accounts.classifications
    wide = accounts.margins.set_index(["commodity", "purchaser", "margin"])["value"].unstack(fill_value=0.0)
    wide = wide.reindex(columns=codes.margins.index, fill_value=0.0)
    down, across = (axis.get_indexer(wide.index.get_level_values(k)) for k, axis in enumerate(accounts.use.axes))
    paid = accounts.use_purchasers.to_numpy()[down, across]
    values = pd.DataFrame(wide.to_numpy())
    values.insert(0, "before", paid - values.sum(axis=1, skipna=False))
    values["paid"] = paid
    bought, buyers = codes.titles("commodities").to_dict(), codes.titles("industries", "final_demand").to_dict()
    lines = sorted(zip(down.tolist(), across.tolist(), wide.index, _rows(edition, values), strict=True))
    body: list[list[Cell]] = [[c, bought[c], p, buyers[p], *amounts] for *_, (c, p), amounts in lines]
    return Page(
        sheet_layout.MARGINS,
        "Margins: from the producers' to the purchasers' value of each purchase",
        _subtitle(edition, edition.settings.unit),
        [
            [*[""] * 5, *codes.margins.index, ""],
            [*sheet_layout.MARGINS_STUB, "Producers' value", *codes.margins["title"], "Purchasers' value"],
        ],
        [*body, ["", "Total", "", "", *_rows(edition, values.sum(skipna=False).to_frame().T)[0]]],
        (11, 30, 11, 30),
        _decimals(edition),
        frozenset({len(body)}),
        frozenset({4, 5 + len(codes.margins)}),
    )


def _valuation(edition: Edition) -> list[Page]:
    accounts, found = edition.accounts, []
    if USE_BASIC.name in edition.valuation and len(accounts.margins):
        basic = to_matrix(edition.valuation[USE_BASIC.name], "input", "purchaser", *accounts.use.axes)
        found += _use(edition, basic, sheet_layout.BASIC, "basic")
    for table, name, title, dimension in (
        (SUPPLY, sheet_layout.SUPPLY, "Supply, from basic to purchasers' prices", "commodities"),
        (VALUE_ADDED, sheet_layout.VALUE_ADDED, "Gross value added at basic prices", "industries"),
    ):
        if table.name in edition.valuation:
            rows, titles = (
                edition.valuation[table.name].set_index(table.key[0]),
                accounts.classifications.titles(dimension),
            )
            headings = pd.Series({c: _HEADINGS.get(c, c.replace("_", " ").capitalize()) for c in rows})
            matrix = _titled(rows.reindex(titles.index, fill_value=0.0), titles, headings)
            found.append(_matrix(edition, name, title, pd.concat([matrix, _total("Total", matrix.sum(skipna=False))])))
    return found


def _volumes(edition: Edition) -> Page:
    titles = edition.accounts.classifications.titles("industries", "final_demand").to_dict() | {"": "Total"}
    body: list[list[Cell]] = [
        [row.measure, row.code, titles[row.code], row.constant, row.rounding] for row in edition.volumes.itertuples()
    ]
    return Page(
        sheet_layout.VOLUMES,
        f"GDP and its parts at {edition.price_year} prices, each rounded on its own",
        _subtitle(edition, edition.settings.unit),
        [["Measure", *sheet_layout.STUB, "Value", "Rounded to"]],
        body,
        (16, *_STUB_WIDTHS),
        _decimals(edition),
    )


def _volume_series(edition: Edition) -> list[Page]:
    titles = edition.accounts.classifications.titles("industries", "final_demand").to_dict() | {"": "Total"}

    def page(name: str, title: str, table: pd.DataFrame) -> Page:
        body: list[list[Cell]] = [
            [measure, code, titles[code], *(value if value == value else "" for value in values)]
            for (measure, code), values in zip(table.index, table.to_numpy(float).tolist(), strict=True)
        ]
        header, totals = (
            [["Measure", *sheet_layout.STUB, *table.columns]],
            (k for k, row in enumerate(body) if not row[1]),
        )
        subtitle = _subtitle(edition, edition.settings.unit)
        return Page(
            name, title, subtitle, header, body, (18, *_STUB_WIDTHS), max(2, _decimals(edition)), frozenset(totals)
        )

    own, year = edition.volumes.set_index(SERIES), edition.price_year
    columns = {"At current prices": own["current"], f"At {year} prices": own["constant"]}
    columns |= {"Price index": own["price_index"], "Growth, %": 100 * own["growth"]}
    found = [page(sheet_layout.VOLUMES, f"GDP and its parts at {year} prices", pd.DataFrame(columns))]
    columns = {}
    for formula, rows in edition.chains.items():
        own = rows.set_index(SERIES)
        columns[f"{formula} volume, chained from {own['reference_year'].iloc[0]}"] = own["value"]
        columns[f"Price index of the {formula} volume"] = own["price_index"]
        columns |= {f"{formula} growth, %": 100 * own["growth"]} if "growth" in own else {}
    title = "Chained volumes. Their parts do not add up to their totals"
    return [*found, page(sheet_layout.CHAINED, title, pd.DataFrame(columns))] if columns else found


def _multipliers(edition: Edition) -> list[Page]:
    """A release's true multipliers have a second sheet, with the rounding of each."""
    basis = ", as means of the detailed ones weighted by output" * (edition.level != DETAIL)
    if "rounding" in edition.multipliers:
        title = f"Multipliers{basis}, rounded as the sheet {sheet_layout.MULTIPLIER_UNITS} says"
        units = "Each multiplier is the multiple of this figure that is nearest to its true value"
        return [
            _by_multiplier(edition, "value", sheet_layout.MULTIPLIERS, title),
            _by_multiplier(edition, "rounding", sheet_layout.MULTIPLIER_UNITS, units),
        ]
    if edition.is_public:
        basis = " of the released tables, with suppressed cells passed through dummy lines"
    return [_by_multiplier(edition, "value", sheet_layout.MULTIPLIERS, f"Multipliers{basis}")]


def _by_multiplier(edition: Edition, column: str, name: str, title: str) -> Page:
    titles = edition.accounts.classifications.titles("industries")
    wide = edition.multipliers.pivot(index="industry", columns=["model", "indicator", "effect"], values=column)
    indicators = list(dict.fromkeys([*MONEY, *sorted(wide.columns.get_level_values(1))]))
    order = sorted(wide.columns, key=lambda c: (MODELS.index(c[0]), indicators.index(c[1]), _EFFECTS.index(c[2])))
    producing = titles.index[titles.index.isin(wide.index) & (pd.Series(_given(edition, "industries")) != 0)]
    wide = wide.loc[producing.difference(edition.accounts.classifications.dummies("industries"), sort=False), order]
    unit = "per unit delivered to final demand"
    if len(edition.satellites):
        unit += f"; satellite accounts per million {edition.settings.currency}".rstrip()
    return Page(
        name,
        title,
        _subtitle(edition, unit),
        [
            ["", "", *(f"{model.replace('_', ' ').capitalize()} model" for model, _, _ in order)],
            ["", "", *(indicator_label(what) if what in MONEY else what for _, what, _ in order)],
            [*sheet_layout.STUB, *(effect.capitalize() for _, _, effect in order)],
        ],
        [
            [code, titles[code], *(value if value == value or edition.is_public else "" for value in values)]
            for code, values in zip(wide.index, wide.to_numpy(float).tolist(), strict=True)
        ],
        _STUB_WIDTHS,
        3 if edition.rounding else 4,
        total_columns=frozenset(place for place, (*_, effect) in enumerate(order, 2) if effect == "total"),
    )


def _satellites(edition: Edition) -> Page:
    titles = edition.accounts.classifications.titles("industries", "final_demand").to_dict()
    body: list[list[Cell]] = [
        [row.account, row.industry, titles[row.industry], row.value] for row in edition.satellites.itertuples()
    ]
    subtitle = _subtitle(edition, "each account in its own unit")
    header = [list(sheet_layout.SATELLITES_HEADER)]
    return Page(sheet_layout.SATELLITES, "Satellite accounts", subtitle, header, body, (20, *_STUB_WIDTHS), 2)


def _codes(edition: Edition) -> Page:
    codes = edition.accounts.classifications
    fields = ["title", "kind", "goes_to", *(LEVEL_PREFIX + level for level in codes.levels)]
    body: list[list[Cell]] = [
        [dimension, code, *(row.get(name, "") for name in fields)]
        for dimension in DIMENSIONS
        for code, row in codes.frame(dimension).to_dict("index").items()
    ]
    header = [[*sheet_layout.CODES_HEADER, *(sheet_layout.LEVEL + level for level in codes.levels)]]
    return Page(sheet_layout.CODES, "Classifications", _subtitle(edition, ""), header, body, (16, *_STUB_WIDTHS))


def _about(edition: Edition, tables: Sequence[Page]) -> Page:
    settings = edition.settings
    body: list[list[Cell]] = [
        [sheet_layout.FORMAT, sheet_layout.FORMAT_NAME],
        ["Name", settings.name],
        ["Region", edition.partition.region],
        ["Year", str(edition.partition.year)],
        ["Level", edition.level],
        ["Currency", settings.currency],
        ["Scale", f"{settings.scale:.12g}"],
        ["Source", edition.source],
    ]
    if edition.is_public:
        body.append(["Symbols", "x: suppressed to keep figures confidential, or a subtotal of such cells."])
        rounding = f"Money is in multiples of {edition.rounding:.12g}, rounded up or down so that the tables add up."
        body += [["Rounding", rounding]] * bool(edition.rounding)
        body += [[f"Left out: {row.table_name}", row.reason] for row in edition.contents.itertuples() if row.reason]
    else:
        body.append(["Leakages", settings.model.leakages])
    body += [[sheet_layout.JOINED + code, ", ".join(kinds)] for code, kinds in edition.joined_kinds.items()]
    if edition.confidential:
        body.append(["Confidential", f"Not for release, because {edition.confidential}."])
    body += [["Written by", f"makeuse {VERSION}"], ["", ""]]
    body += [[f"Sheet {page.name}", page.title] for page in tables]
    title = "Make and Use tables"
    return Page(sheet_layout.ABOUT, title, _subtitle(edition, settings.unit), [["Item", "Value"]], body, (32, 90))
