"""What a business survey says beyond its lines in `manufactures`: its design, its totals and its rules."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from makeuse.core.rule_expressions import Rule
from makeuse.core.schemas.reading_tables import REPORTED_TOTALS
from makeuse.core.settings.survey_settings import Editing

# The name of the survey that the `manufactures` extract holds.
PLAIN_CENSUS = "manufactures"


@dataclass(frozen=True)
class Subtotal:
    """The answer `total` is the sum of `parts`. Each name is an item, or a column of the survey's `answers`.

    With a `remainder_flow`, the last part is a remainder in that flow: it was worked out, and not reported.
    """

    total: str
    parts: tuple[str, ...]
    remainder_flow: str = ""


@dataclass(frozen=True, eq=False)
class SurveyScope:
    """What a survey speaks for. `purchases` has the inputs of each item that it asks about.

    It gives only a part of the inputs `in_part`. Unless it `is_whole`, it leaves some establishments out by design.
    """

    purchases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    named_inputs: frozenset[str] | None = None
    in_part: frozenset[str] = frozenset()
    flows: frozenset[str] = frozenset()
    is_whole: bool = True


@dataclass(frozen=True, eq=False)
class BusinessSurvey:
    """One survey, whose returns are among the rows of the `manufactures` extract.

    Every frame here is indexed by establishment. `plants` has a row for each that is in the files, even if it
    answered nothing, with `enterprise`, `industry`, `stratum`, `size`, `weight`, `file` and `line`. Unknown text is
    blank, and an unknown number NaN.

    `answers` has the columns that `subtotals` and `rules` name, as reported and in the survey's own units, with NaN
    for a missing one. `to_tables` turns its money into the tables' units. The variance of a total is
    `replicate_factor` times the sum of the squared differences that the columns of `replicates` make as weights.

    `outside` is like `plants`, for those whose industry the survey does not cover. `filtered` are the ids that
    `[keep]` or `[drop]` left out. `part_years` has the establishment, flow and item of each line that is a sum with
    figures missing, and the share of the whole that is `covered`.
    """

    name: str
    file: str
    plants: pd.DataFrame
    mend: bool | None = None  # None leaves it to the frame and the project's setting.
    to_tables: float = 1.0
    answers: pd.DataFrame = field(default_factory=pd.DataFrame)
    subtotals: tuple[Subtotal, ...] = ()
    rules: Mapping[str, Rule] = field(default_factory=dict)
    replicates: pd.DataFrame | None = None
    replicate_factor: float = 0.0
    scope: SurveyScope = field(default_factory=SurveyScope)
    totals: pd.DataFrame = field(default_factory=REPORTED_TOTALS.empty)
    outside: pd.DataFrame = field(default_factory=pd.DataFrame)
    filtered: frozenset[str] = frozenset()
    part_years: pd.DataFrame = field(default_factory=pd.DataFrame)


def may_mend(
    plants: pd.DataFrame, frame: pd.DataFrame, surveys: Mapping[str, BusinessSurvey], editing: Editing
) -> pd.Series:
    """Whether rules may change each return. `plants` is indexed by establishment, and has `industry`."""
    in_frame = plants["industry"].isin(frame["industry"].unique()) | plants.index.isin(frame["establishment"].unique())
    mend = in_frame if editing.mend == "auto" else pd.Series(editing.mend == "always", plants.index)
    for survey in surveys.values():
        if survey.mend is not None:
            mend = mend.mask(plants.index.isin(survey.plants.index), survey.mend)
    return mend
