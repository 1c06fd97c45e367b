"""The stages of a year's interregional build, as plain calls. Their tables have a `region` column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import pandas as pd

from makeuse.core.errors import RefusalError
from makeuse.core.findings import Finding, findings_table
from makeuse.core.matrices import to_cells
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.analysis_tables import CLOSED_REGIONS
from makeuse.core.schemas.regional_tables import (
    ALL_REGIONS,
    FLOWS,
    JOINT_FINDINGS,
    JOINT_MAKE,
    JOINT_USE,
    MULTIPLIERS,
    SHARES,
)
from makeuse.models.interregional import regional_identities
from makeuse.models.interregional.closed_regions import NAME, closed_regions
from makeuse.models.interregional.economies import Economies, coverage_findings
from makeuse.models.interregional.interregional_model import InterregionalModel, interregional_model
from makeuse.models.interregional.joint_balance import ADDS_UP, BALANCED, balance_jointly, measure_joint
from makeuse.models.interregional.regional_multipliers import closed_multipliers, multipliers, trade_shares
from makeuse.models.interregional.trade import reconcile_trade

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Reconciled:
    economies: Economies
    trade: pd.DataFrame

    def model(self) -> InterregionalModel:
        return interregional_model(self.economies, self.trade)


def joint_outcome(economies: Economies) -> Outcome[Economies]:
    """The regions as the model takes them: balanced to the national table, if there is one and all are built."""
    findings, name = coverage_findings(economies), economies.settings.regions.national
    if economies.national is None or economies.absent:
        if name:
            waiting = "the other regions are not all built" if economies.national else "it has no build for this year"
            message = f"The regions were not balanced to the national table {name}, because {waiting}."
            findings[ALL_REGIONS].append(Finding("joint_balance_left_out", name, 0.0, message))
        exempt = dict.fromkeys((ADDS_UP, BALANCED), "The regions were not balanced to a national table.")
        return _with_findings(Outcome(economies, exempt=exempt), findings)
    balanced, moves = balance_jointly(economies, economies.national)
    own = {region: economy.accounts for region, economy in balanced.members.items()}
    tables = {
        JOINT_MAKE.name: pd.concat(to_cells(a.make, "industry", "commodity").assign(region=r) for r, a in own.items()),
        JOINT_USE.name: pd.concat(to_cells(a.use, "input", "purchaser").assign(region=r) for r, a in own.items()),
    }
    outcome = Outcome(balanced, tables, measured=measure_joint(balanced, economies.national))
    return _with_findings(outcome, {region: [*found, *moves.get(region, ())] for region, found in findings.items()})


def trade_outcome(economies: Economies) -> Outcome[Reconciled]:
    trade = reconcile_trade(economies)
    return _with_findings(Outcome(Reconciled(economies, trade.table), {FLOWS.name: trade.table}), trade.findings)


def model_outcome(reconciled: Reconciled) -> Outcome[None]:
    model = reconciled.model()
    shares, table = trade_shares(model), multipliers(model)
    measured = {
        regional_identities.SHARES: regional_identities.share_residuals(shares),
        regional_identities.TRADE: regional_identities.trade_residuals(model, reconciled.trade),
        regional_identities.BASE_YEAR: regional_identities.base_year_residuals(model, reconciled.trade),
        regional_identities.ALONE: regional_identities.alone_residuals(reconciled.economies),
        regional_identities.EXHAUSTED: regional_identities.exhaustion_residuals(model, table),
    }
    tables, findings, exempt = {SHARES.name: shares, MULTIPLIERS.name: table}, satellite_gaps(reconciled.economies), {}
    try:
        closed = closed_regions(model)
    except RefusalError as reason:
        findings[ALL_REGIONS] = [Finding("model_left_out", NAME, 0.0, str(reason))]
        exempt[regional_identities.CLOSED_BASE_YEAR] = "These tables have no closed model; a finding says why."
    else:
        tables[CLOSED_REGIONS.name] = closed_multipliers(closed, table)
        measured[regional_identities.CLOSED_BASE_YEAR] = regional_identities.closed_base_year_residuals(
            closed, reconciled.trade, tables[CLOSED_REGIONS.name]
        )
        findings = {region: [*found, *closed.findings[region]] for region, found in findings.items()}
    return _with_findings(Outcome(None, tables, measured=measured, exempt=exempt), findings)


def satellite_gaps(economies: Economies) -> dict[str, list[Finding]]:
    held = {region: set(economy.satellites["account"]) for region, economy in economies.members.items()}
    every: set[str] = set().union(*held.values())
    return {
        region: [
            Finding("satellite_missing", name, 0.0, f"{region} has no account {name}, so effects there count as zero.")
            for name in sorted(every - own)
        ]
        for region, own in held.items()
    }


def _with_findings(outcome: Outcome[T], by_region: Mapping[str, Sequence[Finding]]) -> Outcome[T]:
    table = pd.concat([findings_table(found).assign(region=region) for region, found in by_region.items()])
    every = tuple(finding for found in by_region.values() for finding in found)
    return replace(outcome, tables={**outcome.tables, JOINT_FINDINGS.name: table}, findings=every)
