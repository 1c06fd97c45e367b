"""The region's own flows and its industry-by-industry table, as in the Nova Scotia 1974 study."""

import pandas as pd

from makeuse.models.national.coefficients import column_shares
from makeuse.models.national.open_model import OpenModel

FIXED = "(fixed)"


def regional_flows(model: OpenModel) -> pd.DataFrame:
    """Commodities by purchasers, without leakages. Each row sums to the commodity's domestic output."""
    fixed = model.leakages.fixed
    notable = fixed.abs() > 1e-10 * model.leakages.purchases.abs().sum(axis=1)
    return model.domestic_flows.assign(**{FIXED: fixed.where(notable, 0.0)}) if notable.any() else model.domestic_flows


def industry_flows(model: OpenModel, flows: pd.DataFrame) -> pd.DataFrame:
    """Industries by purchasers, at constant market shares. Scrap is sold by those who make it."""
    return column_shares(model.real.make) @ flows
