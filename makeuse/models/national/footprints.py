"""Satellite accounts by the final demand that causes them."""

import pandas as pd

from makeuse.core.matrices import to_cells
from makeuse.core.schemas.analysis_tables import FOOTPRINTS
from makeuse.models.national.coefficients import per_unit
from makeuse.models.national.flows import FIXED
from makeuse.models.national.indicators import satellite_matrix
from makeuse.models.national.open_model import OpenModel
from makeuse.models.national.own_satellites import own_amounts


def footprints(model: OpenModel, satellites: pd.DataFrame) -> pd.DataFrame:
    """The `footprints` table: hLDSf for each category, and households' own part. Imports carry nothing."""
    if satellites.empty:
        return FOOTPRINTS.empty()
    c = model.real.classifications
    amounts = satellite_matrix(satellites, c)
    rates = per_unit(amounts, model.output)
    deliveries = model.market_shares @ model.domestic_flows[c.final_demand.index]
    deliveries[FIXED] = model.base_deliveries(model.exogenous.drop(c.final_demand.index))
    direct = rates @ deliveries
    indirect = rates @ model.inverse @ deliveries - direct
    direct[FIXED] += amounts.loc[:, model.output == 0].sum(axis=1)
    parts = {"own": own_amounts(satellites, c), "direct": direct, "indirect": indirect}
    table = pd.concat(to_cells(part, "account", "category").assign(effect=name) for name, part in parts.items())
    # What is left of balancing is no footprint.
    return table[table["value"].abs() > 1e-12 * table["account"].map(amounts.abs().sum(axis=1))]
