"""Read the described business surveys of a region and year, each into its lines and its `BusinessSurvey`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from makeuse.core.business_surveys import PLAIN_CENSUS, BusinessSurvey
from makeuse.core.classifications import Classifications
from makeuse.core.errors import RefusalError, suggestion
from makeuse.core.rule_expressions import Rule
from makeuse.core.schemas.declarations import Table
from makeuse.core.schemas.project_tables import CONCORDANCES, OWN_INDUSTRIES
from makeuse.core.settings import Settings
from makeuse.core.words import quoted
from makeuse.files import survey_checks
from makeuse.files.crosschecks import SourceTable
from makeuse.files.described.business_figures import survey_figures
from makeuse.files.described.business_plants import JoinedReturns, join_returns
from makeuse.files.described.business_questions import CHECKED, PART, SUBTOTAL, Questionnaire, own_rules, questionnaire
from makeuse.files.described.business_rows import Business, ReturnRows, load_returns
from makeuse.files.described.descriptions import description_files
from makeuse.files.described.item_inputs import item_inputs
from makeuse.files.described.name_patterns import fitting
from makeuse.files.described.survey_account import account_for_columns
from makeuse.files.extra_columns import ExtraColumn
from makeuse.files.owner_columns import check_owner
from makeuse.files.summed_names import warn_of_summed_names

_USES = {SUBTOTAL: "a subtotal, which is checked and not added", PART: "a part, which is checked and not added"}
_USES[CHECKED] = "has no flow, so it is only summed and checked"


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What the rest of the project gives. `read` reads a further table, and is None if that is refused or empty."""

    settings: Settings
    codes: Classifications
    plain: SourceTable | None
    concordance: SourceTable | None
    frame: pd.DataFrame | None
    read: Callable[[Path, Table], SourceTable | None]


@dataclass(frozen=True, eq=False)
class ReadSurvey:
    """`lines` are its rows of `manufactures`, and `mapping` its own rows of that concordance."""

    described: Business
    survey: BusinessSurvey
    lines: pd.DataFrame
    mapping: pd.DataFrame


def read_business_surveys(surveys: Sequence[Business], given: Surroundings) -> list[ReadSurvey]:
    """Those that could be read. The problems of the others are in their notices."""
    rules = {survey.name: own_rules(survey) for survey in surveys}
    joined = {s.name: own for s in surveys if (own := _joined(s, rules[s.name], given))}
    read = []
    for survey in (survey for survey in surveys if survey.name in joined):
        joined[survey.name] = _without_those_elsewhere(survey, joined, given)
        try:
            read.append(_read(survey, joined[survey.name], rules[survey.name], given))
        except RefusalError as refusal:
            survey.notices.problems.extend(refusal.problems)
    return [survey for survey in read if survey]


def _own_concordance(survey: Business, key: str, table: Table, given: Surroundings) -> SourceTable | None:
    if not (name := getattr(survey.description.concordances, key)):
        return None
    if Path(name).name != name or not name.isprintable() or not survey.beside(name).exists():
        survey.refuse(("concordances", key), f"There is no {quoted(name)} beside the description. Put it there.")
        return None
    return given.read(survey.beside(name), table)


def own_industries(survey: Business, given: Surroundings) -> dict[str, str]:
    """The project's industry for each of the survey's codes or patterns."""
    listed = _own_concordance(survey, "industries", OWN_INDUSTRIES, given)
    from_file: dict[str, str] = listed.rows.set_index("code")["industry"].to_dict() if listed else {}
    return from_file | survey.description.industries


def _joined(survey: Business, rules: dict[str, Rule], given: Surroundings) -> JoinedReturns | None:
    description, before = survey.description, len(survey.notices.problems)
    is_raw = given.settings.editing.mend == "always" or (
        given.settings.editing.mend == "auto" and given.frame is not None
    )
    mends = is_raw if description.mend is None else description.mend
    tables = load_returns(survey, rules, given.settings.reading, mends)
    own_codes = own_industries(survey, given)
    if tables is None or len(survey.notices.problems) > before:
        return None
    is_released = given.settings.confidentiality is not None
    joined = join_returns(survey, tables, given.codes, own_codes, given.frame, is_released)
    return joined if len(survey.notices.problems) == before else None


def _without_those_elsewhere(survey: Business, joined: dict[str, JoinedReturns], given: Surroundings) -> JoinedReturns:
    own, known = joined[survey.name], {PLAIN_CENSUS, *description_files(survey.root, survey.partition.year)}
    for name in survey.description.covers.except_in:
        if name not in known or name == survey.name != PLAIN_CENSUS:
            survey.refuse(("covers", "except_in"), f"There is no other survey {quoted(name)}.{suggestion(name, known)}")
        ids = joined[name].plants.index if name in joined and name != survey.name else []
        if name == PLAIN_CENSUS and given.plain:
            ids = [*ids, *given.plain.rows["establishment"].unique()]
        if len(shared := own.plants.index.intersection(ids)):
            message = f"{len(shared):,} establishments are in {quoted(name)} too, and were left out here."
            survey.notices.note("returns_left_out", survey.name, message)
            own = own.without(shared)
    return own


def _read(survey: Business, joined: JoinedReturns, rules: dict[str, Rule], given: Surroundings) -> ReadSurvey | None:
    description, before = survey.description, len(survey.notices.problems)
    asked = questionnaire(survey, joined.tables, rules)
    if own := _own_concordance(survey, "items", CONCORDANCES[PLAIN_CENSUS], given):
        own = replace(own, rows=survey_checks.checked_shares(own, ["item"], {}))
    mapped = item_inputs(survey, asked.questions, given.codes, own, given.concordance)
    if len(survey.notices.problems) == before and not any(question.is_line for question in asked.questions):
        example = 'sales = { flow = "shipments", input = "*" }'
        survey.refuse(("items",), f"No item has a flow, so the survey would give nothing. Under [items]: {example}.")
    if len(survey.notices.problems) > before:
        return None
    to_tables = (description.scale or 1.0) / given.settings.scale
    figures = survey_figures(survey, joined, asked, to_tables)
    if len(figures.lines) and figures.lines["value"].isna().all():
        survey.refuse(("items",), "Every figure of the items is missing. Correct the marks, or take the files away.")
    for number, table in enumerate(joined.tables):
        others = account_for_columns(survey, table.records, _uses(survey, table, number, asked))
        if given.settings.confidentiality is not None:
            _look_for_owners(survey, table, joined.plants, others)
    if len(survey.notices.problems) > before:
        return None
    warn_of_summed_names(SourceTable(figures.lines, survey.notices))
    files = [file for table in joined.tables for file in table.records.places]
    read = BusinessSurvey(
        name=survey.name,
        file=files[0] if len(files) == 1 else survey.file,
        plants=joined.plants,
        mend=description.mend,
        to_tables=to_tables,
        answers=figures.answers,
        subtotals=(*asked.subtotals, *asked.remainders),
        rules=asked.rules,
        replicates=joined.replicates,
        replicate_factor=description.replicate_factor or 0.0,
        scope=mapped.scope,
        totals=figures.totals,
        outside=joined.outside,
        filtered=joined.filtered,
        part_years=figures.part_years,
    )
    return ReadSurvey(survey, read, figures.lines, mapped.own)


def _uses(survey: Business, table: ReturnRows, number: int, asked: Questionnaire) -> dict[str, str]:
    description = survey.description
    roles = [name for own in vars(description.columns).values() for name in ([own] if isinstance(own, str) else own)]
    uses = dict.fromkeys(
        fitting(table.records.rows, [*roles, description.revisions.column, *description.revisions.within]), ""
    )
    needed = {name for remainder in asked.remainders for name in (remainder.total, *remainder.parts)}
    for question in (q for q in asked.questions if q.table == number and not table.is_long):
        is_needed = question.role == CHECKED and question.name in needed
        uses[question.column] = "gives a remainder" if is_needed else _USES.get(question.role, "")
    return uses


def _look_for_owners(survey: Business, table: ReturnRows, plants: pd.DataFrame, headings: list[str]) -> None:
    records, first = table.records, table.establishments()
    rows = plants.loc[first.index, ["enterprise", "line"]].rename_axis("establishment").reset_index()
    notices = survey.notices.at(next(iter(records.places)))
    advice = f"If it does, give it as `enterprise` in {survey.file}. If not, list it under `ignored` there."
    for position, heading in enumerate(headings):
        column = records.rows[heading][records.is_used]
        if len(pd.unique(table.subjects([heading])[records.is_used][column != ""])) <= len(first):
            cells = pa.array(column[first.to_numpy()].tolist(), pa.string())
            check_owner(ExtraColumn(heading, position, cells, rows["line"].to_numpy()), rows, notices, None, advice)
