"""The multipliers of the true tables, each to as many digits as the tables that protect the hidden cells share.

A multiplier is an equation in the hidden cells. Rounded so, it holds as well in the shifted tables as in the true one.
"""

from contextlib import suppress

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import DETAIL
from makeuse.core.array_types import Floats
from makeuse.core.errors import RefusalError
from makeuse.core.schemas.model_tables import MULTIPLIERS, SATELLITES
from makeuse.core.schemas.release_schemas import PUBLIC_MULTIPLIERS
from makeuse.disclosure.margin_flows import MarginFlows
from makeuse.disclosure.other_tables import largest_moves, rounded_alike
from makeuse.models.national.levels import weighted_means
from makeuse.models.national.multipliers import multipliers
from makeuse.models.national.national_models import NationalModels, national_models

UNITS = (0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.25)
# Each group of shifts costs a dozen more models, and leaves the multipliers more digits.
_GROUPS = 4


def multiplier_tables(models: NationalModels, flows: MarginFlows, shifts: sparse.csr_array) -> dict[str, pd.DataFrame]:
    """`multipliers` at each level, by its path. One that would need a coarser unit than the last is null."""
    if models.open.known_imports is not None:
        # An industry's import multiplier would give away its own imports, which no rule has judged.
        models = _remodelled(models, models.open.tables)
    true = _multipliers(models)

    def figures(change: Floats) -> Floats:
        if not change.any():
            return np.asarray(true)
        with suppress(RefusalError):
            return np.asarray(_multipliers(_remodelled(models, flows.changed(change))).reindex(true.index))
        return np.full(len(true), np.nan)

    moves = largest_moves(figures, shifts, flows.detail["value"].abs().to_numpy(), _GROUPS)
    values, units = rounded_alike(true.to_numpy(), moves, UNITS)
    table = true.reset_index().assign(value=values, rounding=units)
    levels = (DETAIL, *flows.accounts.classifications.levels)
    return {f"{level}/multipliers": PUBLIC_MULTIPLIERS.conform(table[table["level"] == level]) for level in levels}


def _remodelled(models: NationalModels, accounts: Accounts) -> NationalModels:
    return national_models(accounts, models.settings, households=models.households)


def _multipliers(models: NationalModels) -> pd.Series:
    """Type I and Type II in money, by level. Satellite accounts and income groups are not judged for disclosure."""
    closed = []
    with suppress(RefusalError):
        closed.append(models.closed("closed"))
    detail = multipliers(models.open, closed, SATELLITES.empty(), models.settings.scale)
    levels = {level: weighted_means(models.open, detail, level) for level in models.open.real.classifications.levels}
    table = pd.concat({DETAIL: detail, **levels}, names=["level", None]).droplevel(1)
    return table.set_index(list(MULTIPLIERS.key), append=True)["value"]
