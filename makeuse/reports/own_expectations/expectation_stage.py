"""The stage that tests the project's own expectations, once every table is made and before any is published."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.identities import Identity
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.stages import stage
from makeuse.reports.own_expectations.chosen_rows import Selection, select
from makeuse.reports.own_expectations.expectation_folder import read_expectations
from makeuse.reports.own_expectations.expectation_names import GDP
from makeuse.reports.own_expectations.expectation_types import Subject
from makeuse.warehouse.staging import build_tables

OWN_BLOCKING = Identity("own_blocking_expectations", "The project's own blocking expectations are met.")
OWN_WARNING = Identity("own_warning_expectations", "The project's own warning expectations are met.", blocking=False)
OWN_CHECKS = (OWN_BLOCKING, OWN_WARNING)


@stage("expecting", suites=OWN_CHECKS)
def own_expectations(
    project_inputs: Inputs, balanced_tables: Accounts, outcomes: list[Outcome[Any]]
) -> Outcome[list[Selection]]:
    """What the files in the project's `expectations/` folder ask of the extracts and of the finished tables."""
    expectations, findings = read_expectations(project_inputs)
    subjects = {expectation.subject for expectation in expectations}
    tables = {subject: _table(subject, project_inputs, balanced_tables, outcomes) for subject in subjects}
    severities = {expectation.blocking for expectation in expectations}
    return Outcome(
        [select(expectation, tables[expectation.subject]) for expectation in expectations],
        findings=findings,
        exempt={check: "The project has none." for check in OWN_CHECKS if check.blocking not in severities},
    )


def _table(
    subject: Subject, inputs: Inputs, accounts: Accounts, outcomes: Sequence[Outcome[Any]]
) -> pd.DataFrame | None:
    """An output as it will be written. A reference that the year before stands in for is no extract."""
    name = subject.table.name
    if subject.is_extract:
        return inputs.extracts.get(name) if name in inputs.files else None
    if subject.table is GDP:
        return pd.DataFrame({"value": [accounts.gdp["income"]]})
    table = build_tables(inputs, outcomes).get(name)
    return None if table is None else subject.table.conform(table)
