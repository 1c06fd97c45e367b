"""Check a year's extracts against one another, once all are read."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from makeuse.core.business_surveys import BusinessSurvey, may_mend
from makeuse.core.classifications import INVENTORY_KINDS, SUPPLY_KINDS, Classifications
from makeuse.core.inputs import no_rows
from makeuse.core.partitions import Partition
from makeuse.core.schemas import EXTRACTS, import_tables
from makeuse.core.schemas.project_tables import BLOCK, CONCORDANCES
from makeuse.core.settings import Settings
from makeuse.files import crosschecks, folders, survey_checks
from makeuse.files.enterprise_pools import with_pooled_owners
from makeuse.files.frame_links import linked_to_frame
from makeuse.files.project_reader import Sources, rows_of
from makeuse.files.repeated_returns import check_parts, repeated_establishments
from makeuse.files.valuation_checks import check_valuation


def check_census(extracts: Sources, surveys: Mapping[str, BusinessSurvey], settings: Settings) -> dict[str, str]:
    """Give each establishment its owner. Return those that are certainly copies, each with its original."""
    repeated: list[list[str]] = []
    joined: dict[str, list[str]] = {}
    copies: dict[str, str] = {}
    is_released = settings.confidentiality is not None
    if census := extracts.get("manufactures"):
        if frame := extracts.get("frame"):
            census, frame, joined = linked_to_frame(census, frame, is_released, surveys.values())
            extracts["frame"] = frame
        extracts["manufactures"], population = census, frame.rows if frame else no_rows(EXTRACTS["frame"])
        if census.is_sound:
            mends = partial(may_mend, frame=population, surveys=surveys, editing=settings.editing)
            repeated, copies = repeated_establishments(census, population, mends)
    if is_released:
        extracts |= with_pooled_owners(extracts, repeated, joined)
    return copies


def check_surveys(
    extracts: Sources, concordances: Sources, classifications: Classifications | None, settings: Settings
) -> None:
    amounts = {}
    if census := extracts.get("manufactures"):
        # Exports are a part of shipments.
        amounts["manufactures"] = census.rows["value"].where(census.rows["flow"] != "exports", 0.0)
    if famex := extracts.get("famex"):
        if extracts.get("households") or "households" not in extracts:
            survey_checks.check_groups(famex, extracts.get("households"))
        amounts["famex"] = survey_checks.famex_amounts(famex.rows, rows_of(extracts).get("households"), settings.scale)
    for name in CONCORDANCES:
        survey, concordance, stakes = extracts.get(name), concordances.get(name), pd.Series()
        if survey and name in amounts:
            stakes = amounts[name].abs().groupby(survey.rows["item"], observed=True).sum()
            stakes.index = stakes.index.astype("str")
            check_parts(survey, amounts[name].fillna(0.0))
            if classifications and (concordance or name not in concordances):
                survey_checks.check_items(name, survey, stakes, concordance, classifications)
        if concordance:
            concordances[name] = replace(concordance, rows=survey_checks.checked_shares(concordance, ["item"], stakes))


def check_tables(extracts: Sources, classifications: Classifications | None, partition: Partition, root: Path) -> None:
    if source := extracts.get("controls"):
        crosschecks.check_controls(source, classifications)
    if source := extracts.get("margins"):
        crosschecks.check_margins(source)
    if source := extracts.get("trade"):
        crosschecks.check_trade(source, partition.region, {other.region for other in folders.partitions(root)})
    if classifications is None:
        return
    check_valuation(extracts, classifications)
    if source := extracts.get("margin_totals"):
        crosschecks.check_margin_totals(source, classifications)
    for name, source in extracts.items():
        if source and name != "controls" and {column.name for column in BLOCK} <= set(source.rows):
            crosschecks.check_blocks(source, classifications, dummies=True)
    for name in ("use", "reference_use"):
        if source := extracts.get(name):
            crosschecks.check_signs(source, classifications)
    for table in import_tables.EXTRACTS:
        if source := extracts.get(table.name):
            _check_import_signs(source, classifications)


def _check_import_signs(source: crosschecks.SourceTable, classifications: Classifications) -> None:
    """The imports column of Use is negative, so its sign is easily copied. Only inventories may fall."""
    net = classifications.of_kind("final_demand", *SUPPLY_KINDS, *INVENTORY_KINDS)
    rows = source.rows[~source.rows["purchaser"].isin(net) & (source.rows["value"].abs() > 0)]
    if rows["value"].sum() < 0 and (rows["value"] < 0).mean() > 0.5:
        message = "Imported parts are written as positive, unlike the imports column of Use. Reverse the signs."
        source.refuse(rows[rows["value"] < 0].head(1), "value", message)
