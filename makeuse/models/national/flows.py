"""The region's own flows and its industry-by-industry table, as in the Nova Scotia 1974 study."""

import pandas as pd

from makeuse.models.national.coefficients import column_shares
from makeuse.models.national.open_model import OpenModel

FIXED = "(fixed)"


def regional_flows(model: OpenModel) -> pd.DataFrame:
    """Commodities by purchasers, without leakages. Each row sums to the commodity's domestic output."""
    flows, fixed, held = model.domestic_flows, model.leakages.fixed, model.leakages.held
    if len(held):
        held = held.reindex(flows.index, fill_value=0.0)
        flows, fixed = flows - held, fixed + held.sum(axis=1)
    notable = fixed.abs() > 1e-10 * model.leakages.purchases.abs().sum(axis=1)
    return flows.assign(**{FIXED: fixed.where(notable, 0.0)}) if notable.any() else flows


def industry_flows(model: OpenModel, flows: pd.DataFrame) -> pd.DataFrame:
    """Industries by purchasers, at constant market shares. Scrap is sold by those who make it."""
    return column_shares(model.real.make) @ flows
