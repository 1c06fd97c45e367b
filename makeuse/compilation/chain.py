"""The stages of compilation in this process, for work that publishes nothing and so needs no Dagster run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from makeuse.compilation.compilation_stages import COMPILATION, input_outcome
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.accounts import Accounts
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import findings_so_far
from makeuse.core.partitions import Partition, only
from makeuse.core.stages import Outcomes, run_stages
from makeuse.files.project_files import list_partitions
from makeuse.surveys.survey_totals import Surveys
from makeuse.warehouse.staging import Run


@dataclass(frozen=True, eq=False)
class Compiled:
    """The outcomes of the stages that ran, by name. All their checks have passed."""

    outcomes: Outcomes

    def __getitem__(self, stage: str) -> Any:
        return self.outcomes[stage].value

    @property
    def inputs(self) -> Inputs:
        inputs: Inputs = self["project_inputs"]
        return inputs

    @property
    def surveys(self) -> Surveys:
        surveys: Surveys = self["survey_totals"]
        return surveys

    @property
    def accounts(self) -> Accounts:
        accounts: Accounts = self["balanced_tables"]
        return accounts

    @property
    def findings(self) -> tuple[Finding, ...]:
        return findings_so_far(self.outcomes.values())

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table for outcome in self.outcomes.values() for name, table in outcome.tables.items()}


def compile_inputs(inputs: Inputs, until: str = "balanced_tables") -> Compiled:
    run = Run(inputs.root, Partition(inputs.region, inputs.year))
    return Compiled(run_stages(COMPILATION, run, {"project_inputs": input_outcome(inputs)}, until))


def compile_project(root: Path, region: str | None = None, year: int | None = None) -> Compiled:
    return compile_inputs(load_inputs(root, only(list_partitions(root), region, year, "folder of extracts")))
