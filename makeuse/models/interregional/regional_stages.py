"""The stages over all the regions of a year: the joint balance, trade, and the interregional model."""

from typing import Any

from makeuse.core.identities import Judge
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.analysis_tables import CLOSED_REGIONS
from makeuse.core.schemas.regional_tables import (
    FLOWS,
    JOINT_CHECKS,
    JOINT_FINDINGS,
    JOINT_MAKE,
    JOINT_USE,
    MULTIPLIERS,
    SHARES,
)
from makeuse.core.stages import stage
from makeuse.models.interregional import joint_balance, regional_identities, regional_outputs
from makeuse.models.interregional.economies import Economies, gather
from makeuse.warehouse.regional_years import Year, year_of
from makeuse.warehouse.staging import Run, stage_year
from makeuse.warehouse.versions import publish_year
from makeuse.warehouse.year_builds import YearBuild


@stage("regions", reads=["warehouse"])
def regional_builds(run: Run) -> Outcome[Year]:
    """The current build of each region in this year."""
    year = year_of(run.root, run.partition.year)
    year.require_joinable()
    return Outcome(year)


@stage("regions", checks=(joint_balance.ADDS_UP, joint_balance.BALANCED), tables=[JOINT_USE, JOINT_MAKE])
def joint_tables(regional_builds: Year) -> Outcome[Economies]:
    """The regions' tables, balanced to add up to the national table if `[regions] national` names one."""
    return regional_outputs.joint_outcome(
        gather(regional_builds.builds, regional_builds.settings, regional_builds.expected)
    )


@stage("regions", tables=[FLOWS])
def interregional_trade(joint_tables: Economies) -> Outcome[regional_outputs.Reconciled]:
    """Flows between regions, reported or estimated, and reconciled with each region's imports and exports."""
    return regional_outputs.trade_outcome(joint_tables)


@stage("regions", checks=regional_identities.IDENTITIES, tables=[MULTIPLIERS, CLOSED_REGIONS, SHARES])
def interregional_model(interregional_trade: regional_outputs.Reconciled) -> Outcome[None]:
    """Trade shares, and multipliers within each region and over all of them, open and closed to households."""
    return regional_outputs.model_outcome(interregional_trade)


@stage("regions", tables=[JOINT_FINDINGS, JOINT_CHECKS])
def interregional_warehouse(
    run: Run, judge: Judge, regional_builds: Year, outcomes: list[Outcome[Any]]
) -> Outcome[YearBuild]:
    """The year's tables in Parquet and DuckDB, once all checks have passed."""
    judge.confirm()
    year = regional_builds
    published = publish_year(run.root, stage_year(run, year.builds, year.expected, year.settings, outcomes))
    run.discard()
    return Outcome(published)


REGIONS = (
    regional_builds,
    joint_tables,
    interregional_trade,
    interregional_model,
    interregional_warehouse,
)
