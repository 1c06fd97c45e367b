"""Everything that one region and year is built from, read and validated."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pandas as pd

from makeuse.core.business_surveys import BusinessSurvey
from makeuse.core.classifications import Classifications
from makeuse.core.errors import Problem
from makeuse.core.findings import Finding
from makeuse.core.household_surveys import HouseholdSurvey
from makeuse.core.schemas import EXTRACTS
from makeuse.core.schemas.declarations import Table
from makeuse.core.schemas.project_tables import ACCEPTANCES, CONCORDANCES
from makeuse.core.schemas.reading_tables import INPUT_ACCOUNT
from makeuse.core.schemas.survey_tables import DECISIONS
from makeuse.core.settings import Settings


@cache
def _blank(table: Table) -> pd.DataFrame:
    return table.empty().assign(line=pd.Series(dtype="int64"))


def no_rows(table: Table) -> pd.DataFrame:
    """An input table with nothing in it."""
    return _blank(table).copy(deep=False)


@dataclass(frozen=True, eq=False)
class Inputs:
    """Each table has all its declared columns, and `line`: where the row stands in its file.

    A suppressed value is NaN. `files` gives the path within the project of each extract by its name, of a
    concordance as `concordances/<name>` and of the ledger as `ledger`. `hashes` gives the SHA-256 of every file
    that was read, or that `account` names as not used, by that path.
    """

    root: Path
    region: str
    year: int
    settings: Settings
    classifications: Classifications
    concordances: Mapping[str, pd.DataFrame]
    extracts: Mapping[str, pd.DataFrame]
    ledger: pd.DataFrame
    files: Mapping[str, str] = field(default_factory=dict)
    hashes: Mapping[str, str] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    account: pd.DataFrame = field(default_factory=INPUT_ACCOUNT.empty)
    # The margins of the previous year, where it is the reference, as rows of the `margins` extract.
    reference_margins: pd.DataFrame | None = None
    acceptances: pd.DataFrame = field(default_factory=lambda: no_rows(ACCEPTANCES))
    # The described business surveys by name. Their returns are rows of `manufactures`, where a missing value is NaN.
    surveys: Mapping[str, BusinessSurvey] = field(default_factory=dict)
    decisions: pd.DataFrame = field(default_factory=lambda: no_rows(DECISIONS))
    # The returns that are certainly copies, each with the establishment whose return it repeats.
    copies: Mapping[str, str] = field(default_factory=dict)
    household_surveys: Mapping[str, HouseholdSurvey] = field(default_factory=dict)

    def extract(self, name: str) -> pd.DataFrame:
        return self.extracts[name] if name in self.extracts else no_rows(EXTRACTS[name])

    def concordance(self, name: str) -> pd.DataFrame:
        return self.concordances[name] if name in self.concordances else no_rows(CONCORDANCES[name])

    def problem(self, table: str, message: str, line: int | None = None, column: str | None = None) -> Problem:
        return Problem(message, self.files.get(table, table), None if line is None else int(line), column)
