"""The tables as the SNA 2008 presents them: supply and use from basic to purchasers' prices, and value added."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from makeuse import sql
from makeuse.core.accounts import Accounts
from makeuse.core.classifications import SUPPLY_KINDS, Classifications
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity, residuals
from makeuse.core.kinds import ON_PRODUCTS
from makeuse.core.matrices import to_cells, to_matrix
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.valuation_tables import LAYERS, SUPPLY, USE_BASIC, USE_LAYERS, VALUE_ADDED
from makeuse.core.settings import Settings

VALUATION_QUERIES = {
    Identity(
        "supply_table_equals_use", "Each commodity's supply equals its use, at basic and at purchasers' prices."
    ): "identity_supply_table",
    Identity(
        "layers_add_up", "Each purchase's basic value and layers add up to its purchasers' value."
    ): "identity_layers",
    Identity(
        "value_added_adds_up", "Value added equals its incomes, and with net taxes on products it equals GDP."
    ): "identity_value_added",
}
_ON_PRODUCTS = re.compile(
    r"^(?!.*(production|producción)).*\b(products?|produits|produc?tos|commodit\w+)\b", re.IGNORECASE
)
_NAMES = {
    kind: re.compile(rf"^(?!.*\b(other|except|excl\w*|and|less|autres?|otros)\b).*\b({words})\b", re.IGNORECASE)
    for kind, words in (
        ("vat", r"vat|tva|iva|gst|hst|value.added tax|d\.?211"),
        ("import_duties", r"(import|customs) dut\w+|tariffs?"),
    )
}
_INCOMES = {
    "labour_income": ("wages", "supplementary_labour_income"),
    "production_taxes": ("other_taxes", "subsidies"),
    "fixed_capital_consumption": ("fixed_capital_consumption",),
}


def margin_layers(codes: Classifications, duties: tuple[str, ...] = ()) -> pd.Series:
    """Each margin's layer, by its kind, or else by what it goes to and its name."""
    goes_to, kinds = codes.margins["goes_to"], codes.margin_kinds
    names = [f"{code} | {title}" for code, title in codes.margins["title"].items()]
    for kind, words in _NAMES.items():
        kinds = kinds.mask((kinds == "") & np.array([bool(words.search(name)) for name in names], bool), kind)
    is_subsidy = (kinds == "subsidies") | (goes_to.isin(codes.of_kind("primary_inputs", "subsidies")) & (kinds == ""))
    is_duty = (kinds == "import_duties") | goes_to.index.isin(duties)
    conditions = [goes_to.isin(codes.commodities.index), kinds == "vat", is_duty, is_subsidy]
    return pd.Series(np.select(conditions, ["margins", "vat", "duties", "subsidies"], "other_taxes"), goes_to.index)


def _taxes_on_sales(accounts: Accounts, settings: Settings) -> pd.DataFrame:
    """Rows of taxes and subsidies on products, by industries: what Make includes of them."""
    rows = accounts.classifications.of_kind("primary_inputs", *ON_PRODUCTS)
    own = accounts.use_purchasers.loc[rows, accounts.make.index]
    return own * (accounts.industry_output != 0) * (settings.valuation.output == "producers")


def _passed_to_buyers(accounts: Accounts, taxes: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each row of taxes on sales, commodities by purchasers: at one rate on all that an industry sells."""
    codes, output = accounts.classifications, accounts.industry_output
    by_commodity = (taxes / output.where(output != 0)).fillna(0.0) @ accounts.make
    bought = accounts.use.loc[accounts.make.columns].abs()
    bought[codes.of_kind("final_demand", *SUPPLY_KINDS)] *= 1e-12  # They count only in a row that has nothing else.
    shares = bought.div(bought.sum(axis=1), axis=0).fillna(0.0)
    return {str(row): shares.mul(amounts, axis=0) for row, amounts in by_commodity.iterrows() if amounts.any()}


def basic_price_tables(accounts: Accounts, settings: Settings) -> dict[str, pd.DataFrame]:
    codes, commodities = accounts.classifications, accounts.make.columns
    margins = accounts.margins.assign(
        layer=accounts.margins["margin"].map(margin_layers(codes, settings.prices.import_duties)),
        supplier=accounts.margins["margin"].map(codes.margins["goes_to"]),
    )

    def matrix(layer: str, row: str = "commodity") -> pd.DataFrame:
        return to_matrix(margins[margins["layer"] == layer], row, "purchaser", commodities, codes.purchasers)

    layers = {layer: matrix(layer) for layer in LAYERS}
    layers["margins"] -= matrix("margins", "supplier")
    basic, output, on_sales = accounts.use.copy(), accounts.commodity_output, _taxes_on_sales(accounts, settings)
    for row, amounts in _passed_to_buyers(accounts, on_sales).items():
        layers["subsidies" if row in codes.of_kind("primary_inputs", "subsidies") else "other_taxes"] += amounts
        basic.loc[commodities] -= amounts
        basic.loc[row] += amounts.sum() - on_sales.loc[row].reindex(codes.purchasers, fill_value=0.0)
        output = output - amounts.sum(axis=1)
    return {
        SUPPLY.name: _supply(codes, output, basic.loc[commodities], layers),
        USE_BASIC.name: to_cells(basic, "input", "purchaser"),
        USE_LAYERS.name: _side_by_side(
            {"at_basic_prices": basic.loc[commodities], **layers}
            | {"at_purchasers_prices": accounts.use_purchasers.loc[commodities]}
        ),
        VALUE_ADDED.name: _value_added(accounts, on_sales.sum()),
    }


def _supply(
    codes: Classifications, output: pd.Series, basic: pd.DataFrame, layers: dict[str, pd.DataFrame]
) -> pd.DataFrame:
    outside = codes.of_kind("final_demand", *SUPPLY_KINDS)
    columns = {
        "imports": codes.import_columns,
        "cif_fob": codes.of_kind("final_demand", "cif_fob"),
        "other_supply": outside.drop(codes.of_kind("final_demand", "imports")),
    }
    table = pd.DataFrame({"output": output} | {name: 0.0 - basic[own].sum(axis=1) for name, own in columns.items()})
    added = pd.DataFrame({layer: values.drop(columns=outside).sum(axis=1) for layer, values in layers.items()})
    table["at_basic_prices"] = table.sum(axis=1)
    table = table.join(added).assign(at_purchasers_prices=table["at_basic_prices"] + added.sum(axis=1))
    return table.rename_axis("commodity").reset_index()


def _side_by_side(matrices: dict[str, pd.DataFrame]) -> pd.DataFrame:
    first = next(iter(matrices.values()))
    values = {name: matrix.reindex_like(first).to_numpy() for name, matrix in matrices.items()}
    down, across = np.nonzero(sum(np.abs(each) for each in values.values()))
    labels = {"commodity": first.index.take(down), "purchaser": first.columns.take(across)}
    return pd.DataFrame(labels | {name: each[down, across] for name, each in values.items()})


def _value_added(accounts: Accounts, on_sales: pd.Series) -> pd.DataFrame:
    codes, added = accounts.classifications, accounts.value_added
    rest = accounts.use_purchasers.loc[codes.primary_inputs.index, accounts.make.index]
    rest = rest.drop(codes.of_kind("primary_inputs", *ON_PRODUCTS))
    output = accounts.industry_output - on_sales
    table = pd.DataFrame({"output": output, "intermediate": output - added, "value": added})
    for name, kinds in _INCOMES.items():
        rows = rest.index.intersection(codes.of_kind("primary_inputs", *kinds))
        table[name], rest = rest.loc[rows].sum(), rest.drop(rows)
    return table.assign(surplus=rest.sum()).rename_axis("industry").reset_index()


def _unplaced(accounts: Accounts, settings: Settings) -> Iterator[Finding]:
    on_sales = _taxes_on_sales(accounts, settings)
    own = accounts.use_purchasers.loc[on_sales.index].sub(on_sales, fill_value=0.0)
    for row, amounts in own[own.any(axis=1)].iterrows():
        message = f"{amount_text(amounts.sum())} of {row} is given by buyer and not by commodity."
        if settings.valuation.output == "basic" and amounts[accounts.make.index].any():
            message += " The industries' part was taken to be on their purchases, and Make to be at basic prices."
        yield Finding("taxes_not_by_commodity", str(row), amounts.sum(), message)


def _doubtful_subsidies(accounts: Accounts) -> Iterator[Finding]:
    rows = accounts.classifications.primary_inputs.query("kind == 'subsidies'")
    for code, title in rows["title"].items():
        if _ON_PRODUCTS.search(title) and (amount := accounts.use_purchasers.loc[code, accounts.make.index].sum()):
            message = f"{amount_text(amount)} of {code} counts in value added, as a subsidy on production."
            yield Finding("subsidy_kind_in_doubt", str(code), amount, message)


def basic_price_outcome(accounts: Accounts, settings: Settings) -> Outcome[None]:
    tables, measured = basic_price_tables(accounts, settings), {}
    codes = accounts.classifications
    sources = tables | {
        "use_purchasers": to_cells(accounts.use_purchasers, "input", "purchaser"),
        "supplying": pd.DataFrame({"code": codes.of_kind("final_demand", *SUPPLY_KINDS)}),
        "categories": pd.DataFrame({"code": codes.final_demand.index}),
        "primary_inputs": pd.DataFrame({"code": codes.primary_inputs.index}),
        "industry_incomes": to_cells(_own_incomes(accounts), "input", "purchaser"),
    }
    for identity, query in VALUATION_QUERIES.items():
        lines = sql.run(query, **sources).set_index("line")
        measured[identity] = residuals(lines["gap"], lines["size"])
    return Outcome(None, tables, (*_unplaced(accounts, settings), *_doubtful_subsidies(accounts)), measured)


def _own_incomes(accounts: Accounts) -> pd.DataFrame:
    codes = accounts.classifications
    rows = codes.primary_inputs.index.drop(codes.of_kind("primary_inputs", *ON_PRODUCTS))
    return accounts.use_purchasers.loc[rows, accounts.make.index]
