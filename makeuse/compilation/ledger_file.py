"""Add a decision to the ledger for returns, if it applies."""

from dataclasses import replace
from pathlib import Path

from makeuse.compilation.previous_year import load_inputs
from makeuse.core.identities import Judge
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.schemas.survey_tables import DECISIONS
from makeuse.files.appending import Row, appending
from makeuse.surveys.editing.edit_rules import EditRecord
from makeuse.surveys.editing.return_decisions import lines_named, reported_sum, with_decisions
from makeuse.surveys.reported_returns import reported_returns


def add_decision(root: Path, partition: Partition, entry: Row) -> Inputs:
    """The entry is recorded with the sum of the figures that it is about."""
    inputs = load_inputs(root, partition)
    name = inputs.files.get(DECISIONS.name, f"{DECISIONS.name}/{partition.region}/{partition.year}.csv")
    returns, _ = reported_returns(inputs)
    named = lines_named(returns, *(str(entry[column]) for column in ("establishment", "flow", "item")))
    row = {**entry, "reported": float(f"{reported_sum(returns, named):.12g}")}
    with appending(root / name, name, DECISIONS, [row], inputs.settings.reading) as decisions:
        inputs = replace(inputs, decisions=decisions, files={**inputs.files, DECISIONS.name: name})
        with_decisions(inputs, returns, EditRecord(Judge()))
        return inputs
