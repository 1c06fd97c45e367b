"""Add an entry to a ledger, if it applies to the estimates."""

from dataclasses import replace
from pathlib import Path

from makeuse.compilation.chain import compile_inputs
from makeuse.compilation.estimates import Estimates
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.schemas.project_tables import LEDGER
from makeuse.files.appending import Row, appending


def add_entry(root: Path, partition: Partition, entry: Row) -> tuple[Inputs, Estimates]:
    """The inputs and estimates with the entry applied. A refused entry leaves the ledger as it was."""
    inputs = load_inputs(root, partition)
    name = inputs.files.get("ledger", f"adjustments/{partition.region}/{partition.year}.csv")
    with appending(root / name, name, LEDGER, [entry], inputs.settings.reading) as ledger:
        inputs = replace(inputs, ledger=ledger, files={**inputs.files, "ledger": name})
        return inputs, compile_inputs(inputs, until="adjusted_estimates")["adjusted_estimates"]
