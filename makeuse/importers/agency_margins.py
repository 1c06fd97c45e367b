"""Convert an agency's margins to a project's, in which each margin goes to one commodity or tax."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from makeuse.core.classifications import EXPORT_KINDS, INVENTORY_KINDS, SUPPLY_KINDS
from makeuse.core.errors import RefusalError
from makeuse.core.matrices import to_cells
from makeuse.importers.agency_tables import MARGIN_COLUMNS, AgencyTables

# The most of a buyer's price that margins and taxes are taken to be.
_HIGHEST_RATE = 0.9


@dataclass(frozen=True, eq=False)
class CellMargin:
    """One margin on every purchase (commodities by purchasers), and the commodities that supply it."""

    code: str
    title: str
    values: pd.DataFrame
    suppliers: Sequence[str]


def _code(code: str, supplier: str, several: bool) -> str:
    return f"{code}_{supplier}" if several else code


def _definition(tables: AgencyTables, code: str, title: str, supplier: str, several: bool) -> tuple[str, str, str]:
    title += f": {tables.classifications.commodities.at[supplier, 'title']}" * several
    return _code(code, supplier, several), title, supplier


def _with(
    tables: AgencyTables, defined: list[tuple[str, str, str]], rows: list[pd.DataFrame], note: str
) -> AgencyTables:
    frame = pd.DataFrame(defined, columns=["code", "title", "goes_to"]).set_index("code")
    return replace(
        tables,
        classifications=replace(tables.classifications, margins=frame),
        margins=pd.concat(rows, ignore_index=True)[MARGIN_COLUMNS] if rows else tables.margins,
        notes=(*tables.notes, note),
    )


def by_commodity(
    tables: AgencyTables, margins: pd.DataFrame, taxes: pd.DataFrame, titles: Mapping[str, str]
) -> AgencyTables:
    """Margins from a supply table's columns, in which the commodities that supply a margin are negative."""
    defined, amounts = [], []
    for code, values in margins.items():
        supplied = values[values < 0]
        if supplied.empty and values.any():
            raise RefusalError(f"No commodity supplies {titles[code]}: its column has no negative cell.")
        for supplier, share in (supplied / supplied.sum()).items():
            defined.append(_definition(tables, code, titles[code], supplier, len(supplied) > 1))
            amounts.append(values[values > 0] * share)
    for code, values in taxes.items():
        defined.append((code, titles[code], code))
        amounts.append(values[values != 0])
    bearers = _bearers(tables)
    rows = [
        pd.DataFrame(
            {"commodity": own.index, "purchaser": bearers[own.index].array, "margin": code, "value": own.array}
        )
        for (code, _, _), own in zip(defined, amounts, strict=True)
    ]
    note = (
        f"Assumed: margins{' and taxes' if taxes.shape[1] else ''} are given by commodity only, so the build spreads "
        "them by their kinds. A margin with several suppliers is split among them in the same shares everywhere."
    )
    if not taxes.empty:
        rows += filter(len, [_untaxed_exports(tables, margins, taxes)])
        note += " Exports bear no tax where the buyers at home can bear it all. If the taxes include VAT, add the "
        note += "extract vat_deductions, or industries will bear too much of them."
    return _with(replace(tables, layers=pd.concat([margins, taxes], axis=1)), defined, rows, note)


def _untaxed_exports(tables: AgencyTables, margins: pd.DataFrame, taxes: pd.DataFrame) -> pd.DataFrame:
    """Margin rows of zero, which exempt exports from a tax's common rate. Subsidies go to every buyer."""
    classes = tables.classifications
    aside = classes.of_kind("final_demand", *SUPPLY_KINDS, *INVENTORY_KINDS)
    bought = tables.use.drop(columns=aside).reindex(taxes.index)
    exports = bought[classes.of_kind("final_demand", *EXPORT_KINDS)]
    everyone = bought.sum(axis=1, skipna=False)
    home = everyone - exports.sum(axis=1)
    rate = taxes.clip(lower=0).sum(axis=1) / home + margins.clip(lower=0).sum(axis=1) / everyone
    able = taxes.index[(home > 0) & (everyone > home) & (rate < _HIGHEST_RATE)]
    levied = to_cells(taxes.loc[able].clip(lower=0), "commodity", "margin")
    sold = to_cells(exports.loc[able], "commodity", "purchaser")
    return levied.drop(columns="value").merge(sold.assign(value=0.0), on="commodity")


def _bearers(tables: AgencyTables) -> pd.Series:
    """The purchaser that bears each commodity's margin: blank for all, or one by name if it has no ordinary buyer."""
    classes = tables.classifications
    bought = tables.use.drop(columns=classes.of_kind("final_demand", *SUPPLY_KINDS)).fillna(1.0).abs()
    ordinary = bought.drop(columns=classes.of_kind("final_demand", *INVENTORY_KINDS))
    households = [*classes.of_kind("final_demand", "households"), bought.columns[-1]][0]
    return bought.idxmax(axis=1).where(bought.any(axis=1), households).mask(ordinary.any(axis=1), "")


def by_cell(tables: AgencyTables, margins: Sequence[CellMargin], direct: pd.DataFrame, source: str) -> AgencyTables:
    """From a Use table at producers' prices, which the build will give back as printed.

    `direct` is what is bought of each supplier other than as a margin. It takes up the rounding of the margins.
    """
    producers = tables.use
    borne = [margin.values.reindex_like(producers).fillna(0.0) for margin in margins]
    use = producers + sum(borne)
    direct = direct.reindex(columns=producers.columns, fill_value=0.0)
    supplied = use.loc[direct.index] - direct
    defined, rows = [], []
    for margin, values in zip(margins, borne, strict=True):
        cells = to_cells(values, "commodity", "purchaser")
        for supplier, shares in _shares(supplied.loc[list(margin.suppliers)], values.sum()).iterrows():
            defined.append(_definition(tables, margin.code, margin.title, supplier, len(margin.suppliers) > 1))
            part = (cells["value"] * shares[cells["purchaser"]].to_numpy()).round(9)
            rows.append(cells.assign(margin=defined[-1][0], value=part)[part != 0])
            use.loc[supplier] -= part.groupby(cells["purchaser"]).sum().reindex(use.columns, fill_value=0.0)
    note = f"Purchasers' prices and margins are from {source}."
    if any(len(margin.suppliers) > 1 for margin in margins):
        note += " Assumed: a buyer's margin is split among its suppliers in the same shares on all that it buys."
    return _with(replace(tables, use=use.round(6)), defined, rows, note)


def _shares(supplied: pd.DataFrame, borne: pd.Series) -> pd.DataFrame:
    """Each supplier's part of a purchaser's margin, or of everyone's where rounding leaves the purchaser none."""
    sums, overall = supplied.sum(), supplied.abs().sum(axis=1)
    shares = supplied / sums.where((sums != 0) & (np.sign(sums) == np.sign(borne)))
    usual = overall / overall.sum() if overall.any() else overall + 1 / len(overall)
    return shares.where(shares.notna(), usual, axis=0)


def margins_by_supplier(code: str, values: pd.DataFrame, suppliers: pd.Index) -> list[pd.DataFrame]:
    """A matrix of one margin, in which its suppliers' rows are negative, as rows of the margins of `by_commodity`."""
    borne = values.drop(suppliers)
    cells = to_cells(borne, "commodity", "purchaser")
    return [
        cells.assign(
            margin=_code(code, supplier, len(suppliers) > 1),
            value=cells["value"] * shares[cells["purchaser"]].to_numpy(),
        )
        for supplier, shares in _shares(-values.loc[suppliers], borne.sum()).iterrows()
    ]
