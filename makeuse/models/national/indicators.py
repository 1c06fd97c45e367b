"""What is measured for each unit of output or spending: incomes, taxes, leakages and satellite accounts."""

import numpy as np
import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.errors import RefusalError, listed
from makeuse.core.findings import Finding
from makeuse.core.matrices import to_matrix
from makeuse.models.national.buyer_shares import BuyerShares
from makeuse.models.national.coefficients import per_unit
from makeuse.models.national.open_model import OpenModel

LABOUR = ("wages", "supplementary_labour_income")
CAPITAL = ("mixed_income", "surplus", "other")
TAXES = ("product_taxes", "other_taxes")

# The kinds of primary input in each indicator. As in Poole and Cloutier, plain GDP is at factor cost.
INCOMES = {
    "gdp": LABOUR + CAPITAL,
    "gdp_basic_prices": (*LABOUR, *CAPITAL, "other_taxes", "subsidies"),
    "gdp_market_prices": (*LABOUR, *CAPITAL, *TAXES, "subsidies"),
    "labour_income": LABOUR,
    "capital_income": CAPITAL,
    "taxes": TAXES,
    "subsidies": ("subsidies",),
}
MONEY = ("output", *INCOMES, "imports", "other_leakages")


def indicator_coefficients(model: OpenModel, satellites: pd.DataFrame) -> pd.DataFrame:
    """Indicators by industries, per unit of output. A dummy industry's output is counted twice, so it is left out."""
    c = model.real.classifications
    paid = purchase_indicators(model, model.coefficients, model.leakages.by_buyer["industries"])
    values = paid.to_numpy(float, copy=True)
    values[MONEY.index("output")] = ~model.industries.isin(c.dummies("industries"))
    values[MONEY.index("other_leakages")] -= model.scrap[paid.columns].to_numpy(float).sum(axis=0)
    money = pd.DataFrame(values, paid.index, paid.columns)
    if satellites.empty:
        return money
    return pd.concat([money, per_unit(satellite_matrix(satellites, c), model.output)])


def purchase_indicators(model: OpenModel, purchases: pd.DataFrame, shares: BuyerShares) -> pd.DataFrame:
    """What purchases (inputs by columns) pay at once to primary inputs and leakages, before anyone produces."""
    kinds = model.real.classifications.broad_kinds("primary_inputs")
    counted = np.array([[kind in members for kind in kinds.tolist()] for members in INCOMES.values()], float)
    incomes = counted @ purchases.loc[kinds.index].to_numpy(float)
    if len(model.tables.classifications.of_kind("primary_inputs", "product_subsidies")) or _has_mixed_rows(model):
        incomes[list(INCOMES).index("gdp_basic_prices")] -= _paid_on_products(model, purchases).to_numpy()
    leakages = [shares.imported(purchases).sum(), shares.otherwise_met(purchases, model.unmet).sum()]
    return pd.DataFrame(np.vstack([np.zeros(len(purchases.columns)), incomes, *leakages]), [*MONEY], purchases.columns)


def _has_mixed_rows(model: OpenModel) -> bool:
    codes = model.tables.classifications
    others = codes.primary_inputs.index.difference(codes.of_kind("primary_inputs", "product_taxes"))
    return bool(codes.margins["goes_to"].isin(others).any())


def _paid_on_products(model: OpenModel, purchases: pd.DataFrame) -> pd.Series:
    """What purchases pay of taxes and subsidies on products in rows that value added has too, such as `subsidies`.

    An industry has its own share of such a row, and any other column has that of all final demand.
    """
    tables, codes = model.tables, model.tables.classifications
    rows = codes.primary_inputs.index.difference(codes.of_kind("primary_inputs", "product_taxes"))
    received = (tables.use.loc[rows] - tables.use_purchasers.loc[rows]).pipe(model.translation.payments, tables)
    whole, final = model.real.use.loc[rows], codes.final_demand.index
    shares = (received / whole.where(whole != 0)).reindex(columns=purchases.columns.intersection(model.industries))
    usual = received[final].sum(axis=1) / whole[final].sum(axis=1).where(lambda sums: sums != 0)
    # Without purchases by final demand, a row that receives margins is taken to hold nothing else.
    usual = usual.fillna(pd.Series(rows.isin(codes.margins["goes_to"]), rows, float))
    shares = shares.reindex(columns=purchases.columns)
    shares = shares.where(shares.notna(), usual, axis=0)
    shares.loc[codes.of_kind("primary_inputs", "product_subsidies")] = 1.0
    return (shares * purchases.loc[rows]).sum()


def satellite_matrix(satellites: pd.DataFrame, classifications: Classifications) -> pd.DataFrame:
    """Accounts by industries. `own_amounts` has households' own part."""
    accounts = pd.Index(sorted(satellites["account"].unique()), dtype=str)
    if taken := [name for name in accounts if name in MONEY]:
        raise RefusalError(
            f"satellites: the models already have an indicator called {listed(taken)}. Rename the account."
        )
    rows = satellites[~satellites["industry"].isin(classifications.final_demand.index)]
    return to_matrix(rows, "account", "industry", accounts, classifications.industries.index)


def satellite_findings(model: OpenModel, satellites: pd.DataFrame) -> list[Finding]:
    producing = model.industries[model.output != 0].difference(model.real.classifications.dummies("industries"))
    findings = []
    for account, rows in satellites.groupby("account"):
        missing = producing.difference(rows["industry"])
        if len(missing):
            message = f"The account {account} has no value for {listed(missing)}. Its multipliers count them as zero."
            findings.append(Finding("satellite_missing", str(account), float(model.output[missing].sum()), message))
        idle = rows.loc[(rows["value"] != 0) & (rows["industry"].map(model.output) == 0), "industry"]
        if len(idle):
            message = f"The account {account} has values for {listed(idle)}, which have no real output to go with them."
            findings.append(Finding("satellite_without_output", str(account), 0.0, message))
    return findings
