"""The taxes, subsidies and duties in final demand, whether paid on the purchase or anywhere upstream."""

import pandas as pd

from makeuse.core.errors import RefusalError
from makeuse.core.matrices import to_cells, to_matrix
from makeuse.core.schemas.model_tables import TAX_INCIDENCE
from makeuse.models.national.coefficients import per_unit
from makeuse.models.national.households import first_pattern, repeated
from makeuse.models.national.indicators import TAXES
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.open_model import OpenModel
from makeuse.models.national.sectors import base_purchases, group_spending
from makeuse.models.national.unearned_income import ASSUMED


def final_purchases(model: OpenModel) -> pd.DataFrame:
    """Inputs by the categories that buy. Supply columns are left out."""
    c = model.real.classifications
    supply = c.of_kind("final_demand", "imports", "inventory_withdrawals", "government_sales")
    return base_purchases(model)[c.final_demand.index.drop(supply)]


def embodied_taxes(model: OpenModel) -> pd.DataFrame:
    """The `embodied_taxes` table."""
    purchases = final_purchases(model)
    return _embodied(model, purchases, model.buyers[purchases.columns], "category")


def net_prices(model: OpenModel, taxes: pd.DataFrame) -> pd.DataFrame:
    """The `net_prices` table, from `embodied_taxes`."""
    spending = final_purchases(model).sum()
    spending = spending[spending > 0]
    net_taxes = taxes.groupby("category")["value"].sum().reindex(spending.index, fill_value=0.0)
    table = pd.DataFrame({"spending": spending, "net_taxes": net_taxes, "value": 100 * (1 - net_taxes / spending)})
    return table.reset_index(names="category")


def tax_incidence(models: NationalModels) -> pd.DataFrame:
    """The `tax_incidence` table. Taxes are taken to pass forward to buyers in full."""
    if models.households.spending.empty:
        return TAX_INCIDENCE.empty()
    spending, purchases = group_spending(models.open, models.households.spending)
    table = _embodied(models.open, purchases, pd.Series("households", purchases.columns), "group")
    try:
        sectors = models.closed("closed_by_group").sectors
        income = sectors.income - sectors.transfers.get(ASSUMED, 0.0)
        income = income[income > 1e-9 * sectors.income]
    except RefusalError:
        income = pd.Series(dtype=float)
    spent = spending.sum()
    return table.assign(
        share_of_spending=table["value"] / spent[spent != 0].reindex(table["group"]).to_numpy(float),
        share_of_income=table["value"] / income.reindex(table["group"]).to_numpy(float),
    )


def _embodied(model: OpenModel, purchases: pd.DataFrame, buyers: pd.Series, label: str) -> pd.DataFrame:
    taxes = model.real.classifications.of_kind("primary_inputs", *TAXES, "subsidies")
    shares = model.leakages
    output = model.inverse @ (model.market_shares @ shares.domestic_parts(purchases, buyers))
    imports = (
        shares.imported_parts(purchases, buyers) + shares.by_buyer["industries"].imported(model.technology) @ output
    )
    effects = {
        "direct": purchases.loc[taxes],
        "indirect": model.primary_coefficients.loc[taxes] @ output,
        "duties": duty_rates(model) @ imports,
    }
    cells = [to_cells(matrix, "input", label).assign(effect=effect) for effect, matrix in effects.items()]
    return pd.concat(cells, ignore_index=True)


def duty_rates(model: OpenModel) -> pd.DataFrame:
    """Taxes by commodities, per unit imported. Duties are the taxes in the imports columns.

    They fall on commodities as the tax margins of those columns do, or else evenly on all imports.
    """
    c = model.tables.classifications
    taxes = c.of_kind("primary_inputs", *TAXES, "subsidies")
    columns = c.of_kind("final_demand", "imports")
    duties = model.real.use.loc[taxes, columns].sum(axis=1)
    if not duties.any():
        return pd.DataFrame(0.0, taxes, model.commodities)
    imports = model.leakages.imported_parts(model.leakages.purchases, model.buyers).sum(axis=1)
    margins = model.tables.margins[model.tables.margins["purchaser"].isin(columns)]
    margins = margins.assign(input=margins["margin"].map(c.margins["goes_to"]))
    borne = to_matrix(margins[margins["input"].isin(taxes)], "commodity", "input", model.commodities, taxes)
    return per_unit((first_pattern(borne, repeated(imports, taxes)) * duties).T, imports)
