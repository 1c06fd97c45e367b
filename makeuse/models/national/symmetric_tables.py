"""Symmetric tables by models A to D of the UN Handbook on Supply and Use Tables (2018, chapter 12)."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from makeuse.core.aggregation import DETAIL, grouping
from makeuse.core.errors import RefusalError, listed
from makeuse.models.national.coefficients import column_shares, column_totals
from makeuse.models.national.flows import FIXED, regional_flows
from makeuse.models.national.indicators import satellite_matrix
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.own_satellites import own_amounts

ASSUMPTIONS = {
    "A": "product by product, product technology",
    "B": "product by product, industry technology",
    "C": "industry by industry, fixed industry sales structures",
    "D": "industry by industry, fixed product sales structures",
}


@dataclass(frozen=True, eq=False)
class SymmetricTable:
    """Sectors are commodities in models A and B, and industries in C and D.

    `intermediate` and `final` hold domestic output, so their rows sum to `output`. `imports` holds imports and other
    leakages by commodity, and `primary` the primary inputs; both have the columns of the first two side by side.
    `satellites` is accounts by sectors, and `final_satellites` has households' own part, by category.
    """

    model: str
    intermediate: pd.DataFrame
    final: pd.DataFrame
    imports: pd.DataFrame
    primary: pd.DataFrame
    output: pd.Series
    satellites: pd.DataFrame
    final_satellites: pd.DataFrame = field(default_factory=pd.DataFrame)


def symmetric_table(models: NationalModels, name: str, level: str = DETAIL) -> SymmetricTable:
    """Lines without output are left out, and an idle industry's purchases stand in final demand.

    Domestic flows are worked out in detail and only then summed to the level, as in the Nova Scotia study.
    """
    model, real = models.open, models.open.real
    flows = regional_flows(model)
    domestic = flows.mul(column_totals(real.make) != 0, axis=0)
    leaked = model.leakages.purchases.reindex(columns=flows.columns, fill_value=0.0) - domestic
    primary = real.use.loc[real.classifications.primary_inputs.index].reindex(columns=flows.columns, fill_value=0.0)
    make, satellites = real.make, satellite_matrix(models.satellites, real.classifications)
    own = own_amounts(models.satellites, real.classifications)
    if level != DETAIL:
        groups = grouping(real.classifications, level)
        industries, commodities = groups["industries"], groups["commodities"]
        buyers = pd.concat([industries, groups["final_demand"], pd.Series({FIXED: FIXED})])
        make = _summed(make, industries, commodities)
        domestic, leaked = (_summed(block, commodities, buyers) for block in (domestic, leaked))
        primary = _summed(primary, groups["primary_inputs"], buyers)
        satellites = _summed(satellites, satellites.index.to_series(), industries)
        own = _summed(own, own.index.to_series(), buyers) if len(own) else own
    make = make.loc[column_totals(make.T) != 0, column_totals(make) != 0]
    if make.empty:
        raise RefusalError("The tables have no output, so there is no symmetric table.")
    empty = domestic.columns[~(domestic.any() | leaked.any() | primary.any())].difference(
        [*make.index, *own.columns[own.any()]]
    )
    domestic, leaked, primary = (block.drop(columns=empty) for block in (domestic.loc[make.columns], leaked, primary))
    table = transformed(make, domestic, leaked, primary, name)
    satellites = satellites[make.index]
    if name in "AB" and len(satellites):
        satellites = satellites @ _to_products(make, name)
    own = own.reindex(satellites.index, columns=table.final.columns, fill_value=0.0)
    return replace(table, satellites=satellites, final_satellites=own) if len(satellites) else table


def _summed(matrix: pd.DataFrame, rows: pd.Series, columns: pd.Series) -> pd.DataFrame:
    down = matrix.groupby(rows[matrix.index].to_numpy(), sort=False).sum()
    return down.T.groupby(columns[matrix.columns].to_numpy(), sort=False).sum().T


def transformed(
    make: pd.DataFrame, domestic: pd.DataFrame, imports: pd.DataFrame, primary: pd.DataFrame, name: str
) -> SymmetricTable:
    """The three blocks have purchasers as columns, the industries of `make` among them."""
    if name not in ASSUMPTIONS:
        raise RefusalError(f"There is no symmetric model '{name}'. Choose from {listed(ASSUMPTIONS)}.")
    industries, commodities = make.index, make.columns
    final = domestic.columns.drop(industries)
    if name in "AB":
        to_products = _to_products(make, name)
        intermediate, imported, paid = (block[industries] @ to_products for block in (domestic, imports, primary))
        sales, output = domestic[final], make.sum()
    else:
        to_industries = _inverse(column_shares(make.T), name) if name == "C" else column_shares(make)
        sold = to_industries @ domestic.loc[commodities]
        intermediate, sales, output = sold[industries], sold[final], make.sum(axis=1)
        imported, paid = imports[industries], primary[industries]
    return SymmetricTable(
        name,
        intermediate.loc[output.index],
        sales.loc[output.index],
        pd.concat([imported, imports[final]], axis=1),
        pd.concat([paid, primary[final]], axis=1),
        output,
        pd.DataFrame(columns=output.index, dtype=float),
    )


def _to_products(make: pd.DataFrame, name: str) -> pd.DataFrame:
    """Industries by commodities: the part of an industry's inputs that goes to each product."""
    return (_inverse(column_shares(make), name) if name == "A" else column_shares(make.T)).T


def _inverse(shares: pd.DataFrame, name: str) -> pd.DataFrame:
    instead = f"Use model {'B' if name == 'A' else 'D'}, which takes any table."
    if len(shares.index) != len(shares.columns):
        industries, commodities = shares.shape if name == "A" else shares.T.shape
        raise RefusalError(
            f"Model {name} needs a square Make table, but {industries} industries make {commodities} commodities. "
            + f"{instead} Or choose a level at which the table is square."
        )
    values = shares.to_numpy()
    if np.linalg.cond(values) > 1e10:
        left, _, right = np.linalg.svd(values)
        weights = np.abs(left[:, -1] if name == "A" else right[-1])
        alike = (shares.index if name == "A" else shares.columns)[weights > 0.05 * weights.max()]
        raise RefusalError(
            f"Model {name} cannot be used: the Make table is singular, as the product mixes of {listed(alike)} "
            f"are not independent. {instead}"
        )
    return pd.DataFrame(np.linalg.inv(values), shares.columns, shares.index)
