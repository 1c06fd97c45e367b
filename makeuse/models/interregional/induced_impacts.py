"""The induced effects of a shock in the interregional model."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.models.impact_results import RegionalImpact, check_exhausted
from makeuse.models.interregional.closed_regions import NAME, ClosedRegions
from makeuse.models.interregional.regional_identities import ENDS
from makeuse.models.national.extended_accounts import HOUSEHOLDS
from makeuse.models.national.sectors import ALL
from makeuse.models.national.shocks import Shock

_EFFECTS = ("direct", "indirect", "induced", "total")


def with_induced(
    closed: ClosedRegions, impact: RegionalImpact, output: Mapping[str, pd.Series], shocks: Iterable[tuple[str, Shock]]
) -> RegionalImpact:
    """The open model's `impact` with the effect `induced`.

    `output` is its direct and indirect output, and `shocks` has each shock with the region that it falls in.
    """
    model, earned = closed.open, closed.income_from(output)
    for region, shock in shocks:
        earned = earned + closed.paid_by(region, shock.purchases).sum(axis=1)
        earned[region] += shock.earnings.sum() + shock.transfers.sum()
    income = closed.income_multipliers @ earned
    induced = {region: per_income @ income for region, per_income in closed.induced_output.items()}
    parts = {}
    for region, own in model.models.items():
        made = model.rates[region].T.mul(induced[region], axis=0).drop(index=own.translation.industries)
        paid = (closed.paid_at_once[[region]] * income[region]).T.set_axis([HOUSEHOLDS + ALL]).stack()
        parts[region] = pd.concat([made.stack(), paid[paid != 0]])
    rows = pd.concat(parts, names=["region", "industry", "indicator"]).rename("value").reset_index()
    spent = sum(closed.propensities[region].sum() * income[region] for region in model.regions)
    ends = rows.loc[rows["indicator"].isin(ENDS), "value"]
    size = sum(model.gross[region] @ amounts.abs() for region, amounts in induced.items()) + ends.abs().sum()
    check_exhausted(spent, ends.sum(), size)
    used = closed.spent.used * income[model.regions].to_numpy() + model.import_shares * model.purchases(induced)
    flows = model.sourcing.flows(used, np.zeros(used.shape))
    return replace(
        impact,
        model=NAME,
        industries=_added(impact.industries, rows),
        trade=_added(impact.trade, model.economies.cells(flows, flows != 0)),
        notes=(*impact.notes, *closed.notes),
    )


def _added(table: pd.DataFrame, induced: pd.DataFrame) -> pd.DataFrame:
    """A long table by `effect`, with these rows as one more effect and in its totals."""
    key = [name for name in induced if name != "value"]
    rows = pd.concat([table, induced.assign(effect="induced"), induced.assign(effect="total")], ignore_index=True)
    rows = rows.groupby([*key, "effect"], as_index=False, sort=False)["value"].sum()
    places = [rows.groupby(names, sort=False).ngroup() for names in (key, "region")]
    order = np.lexsort([pd.Index(_EFFECTS).get_indexer(rows["effect"]), *places])
    return rows.take(order).reset_index(drop=True)[table.columns]
