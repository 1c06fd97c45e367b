"""Turn a business survey's tables into lines of returns, the answers that rules name, and the sums as reported."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from makeuse import sql
from makeuse.core.array_types import Floats
from makeuse.core.errors import amount_text
from makeuse.core.printed_rounding import rounding_explains
from makeuse.core.schemas.reading_tables import REPORTED_TOTALS
from makeuse.core.words import quoted
from makeuse.files import limits
from makeuse.files.described.added_periods import covered_shares
from makeuse.files.described.business_plants import JoinedReturns, absent_from
from makeuse.files.described.business_questions import IGNORED, LINE, REMAINDER, Questionnaire
from makeuse.files.described.business_rows import Business, ReturnRows
from makeuse.files.described.doubtful_figures import check_added_rows, check_patterns, check_units, check_years
from makeuse.files.described.sources import FATES, FILTERED, PRINTED_TOTAL, SUPERSEDED, USED
from makeuse.files.described.survey_account import account_for_rows

_SUMS = {"reported": USED, "superseded": SUPERSEDED, "filtered_out": FILTERED, "printed": PRINTED_TOTAL}


@dataclass(frozen=True, eq=False)
class SurveyFigures:
    """`lines` has rows of `manufactures`, each with its `file`. The others are as in `BusinessSurvey`."""

    lines: pd.DataFrame
    answers: pd.DataFrame
    totals: pd.DataFrame
    part_years: pd.DataFrame


def survey_figures(survey: Business, joined: JoinedReturns, asked: Questionnaire, to_tables: float) -> SurveyFigures:
    questions, plants = asked.questions, joined.plants
    factors = np.array([question.factor(survey.description.scale or 1.0) for question in questions])
    is_line = np.array([question.is_line for question in questions], bool)
    # Exports are a part of shipments, but are money in the file all the same.
    money = factors * is_line * to_tables
    parts, sums, shares = [], [], []
    for number, table in enumerate(joined.tables):
        figures = _figures(survey, table, number, asked)
        about, record = table.records.about, figures.pop("record").to_numpy()
        fate = about["fate"].cat.codes.to_numpy()[record]
        sums.append(sql.run("reported_sums", figures=figures.assign(fate=fate)))
        amounts = np.nan_to_num(figures["value"].to_numpy() * money[figures["question"]])
        has_money = any(question.is_line and question.table == number for question in questions)
        amounts = np.bincount(record, amounts, len(about)).astype(float)
        account_for_rows(table.records, amounts if has_money else None)
        if not (kept := fate == FATES.index(USED)).all():
            figures, record = figures[kept], record[kept]
        plant = plants.index.get_indexer(table.ids.cat.categories).astype(np.int32)[table.ids.cat.codes.array[record]]
        place = {"file": about["file"].array[record], "line": about["line"].to_numpy()[record]}
        figures = figures.assign(plant=plant, **place)
        if len(table.records.places) > 1:
            check_units(survey, table, figures[is_line[figures["question"]]], amounts)
        if survey.description.repeats == "add":
            check_added_rows(survey, table, amounts)
            shares.append(covered_shares(survey, table, figures.assign(record=record), amounts, plants))
        parts += [figures, *_absent(survey, table, number, asked, plants)]
    figures = _together(parts)
    figures["value"] *= factors[figures["question"]]
    if survey.description.repeats == "add":
        figures = _added(figures)
    check_patterns(survey, questions, figures)
    figures = _together([figures, *_telling_zeros(figures, asked, plants)])
    figures = _together([figures, *_without_rows(survey, joined, figures, asked)])
    covered = pd.concat(shares) if shares else None
    answers = _answers(survey, _without_gaps(figures, covered), asked, plants)
    derived = list(_remainders(asked, answers, plants, factors))
    sums += [sql.run("reported_sums", figures=own.assign(fate=FATES.index(USED))) for own in derived]
    figures = _together([figures, *derived])
    if not is_line.all():
        figures = figures[is_line[figures["question"]]]
    totals = _totals(survey, joined, asked, pd.concat(sums), factors * to_tables, to_tables)
    check_years(survey, joined.tables, questions, (totals["reported"] * totals["to_tables"]).to_numpy())
    return SurveyFigures(
        _lines(figures, asked, plants, to_tables), answers, totals, _part_years(covered, asked, plants)
    )


def _figures(survey: Business, table: ReturnRows, number: int, asked: Questionnaire) -> pd.DataFrame:
    """Each figure's `record`, `question` and `value`, whatever becomes of its row."""
    rows = table.records.rows
    record = np.arange(len(rows), dtype=np.int32)
    if table.is_long:
        values = rows[survey.description.columns.value]
        return pd.DataFrame({"record": record, "question": asked.asked[number], "value": values}, copy=False)
    # Headings are users' text, so the query knows the columns by their numbers.
    wide = {f"q{at}": rows[q.column] for at, q in enumerate(asked.questions) if q.table == number}
    return sql.run("unpivoted_returns", wide=pd.DataFrame({"record": record, **(wide or {"q0": 0.0})}, copy=False))


def _placed(plants: pd.DataFrame, plant: np.typing.NDArray[np.intp], question: object, value: object) -> pd.DataFrame:
    """Figures that stand in no row, and so are placed at their establishments' first."""
    own = plants.iloc[plant]
    place = {"file": pd.Categorical(own["file"]), "line": own["line"].to_numpy()}
    figures = pd.DataFrame({"question": question, "value": value, "plant": plant, **place})
    return figures.astype({"question": np.int32, "plant": np.int32, "value": float})


def _absent(
    survey: Business, table: ReturnRows, number: int, asked: Questionnaire, plants: pd.DataFrame
) -> Iterator[pd.DataFrame]:
    own = [at for at, question in enumerate(asked.questions) if question.table == number]
    if own and not table.is_long:
        lacking = plants.index.get_indexer(absent_from(survey, table, plants))
        if len(lacking) and survey.description.files[table.records.name].absent == "missing":
            yield _placed(plants, np.repeat(lacking, len(own)), np.tile(own, len(lacking)), np.nan)


def _telling_zeros(figures: pd.DataFrame, asked: Questionnaire, plants: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Zeros in columns are left out, but for those without which a report of nothing would pass for no report.

    That is a return of only zeros, and a purchase that no establishment of an industry made.
    """
    columns = {at: q.flow for at, q in enumerate(asked.questions) if q.role == LINE and q.is_column}
    if not columns:
        return
    is_line = np.array([question.is_line for question in asked.questions])[figures["question"]]
    plant, question = (figures[name].to_numpy()[is_line] for name in ("plant", "question"))
    first = next((at for at, flow in columns.items() if flow == "shipments"), min(columns))
    silent = np.flatnonzero(np.bincount(plant, minlength=len(plants)) == 0)
    yield _placed(plants, silent, first, 0.0)
    industry = pd.factorize(plants["industry"])[0]
    has_figure = np.zeros((industry.max(initial=0) + 1, len(asked.questions)), bool)
    has_figure[industry[plant], question] = has_figure[industry[silent], first] = True
    bought = np.array([at for at, flow in columns.items() if flow == "purchases"], int)
    # The zero goes to a return that has figures, so that it makes no respondent of one that has none.
    answered = np.flatnonzero(np.bincount(plant, figures["value"].notna()[is_line], len(plants)))
    industries, places = np.unique(industry[answered], return_index=True)
    rows, lacking = np.nonzero(~has_figure[np.ix_(industries, bought)])
    yield _placed(plants, answered[places[rows]], bought[lacking], 0.0)


def _without_rows(
    survey: Business, joined: JoinedReturns, figures: pd.DataFrame, asked: Questionnaire
) -> Iterator[pd.DataFrame]:
    """In a long table, an item without a row is zero. But no row at all may be a nil return or no return."""
    plants, questions, files = joined.plants, asked.questions, survey.description.files
    totals = {remainder.total for remainder in asked.remainders}
    is_money = np.array([q.is_line or (q.name in totals and q.role != IGNORED) for q in questions], bool)
    long = {q.table: joined.tables[q.table] for q in questions if q.is_line and not q.is_column}
    if not long:
        return
    plant, question = figures["plant"].to_numpy(), figures["question"].to_numpy()
    has_money = np.bincount(plant, is_money[question], len(plants)) > 0
    meanings = {number: files[table.records.name].absent for number, table in long.items()}
    for number in (number for number, meaning in meanings.items() if meaning == "missing"):
        # What it would have had rows for is unknown, so it lacks all that others of its industry have.
        lacking = plants.index.get_indexer(absent_from(survey, long[number], plants))
        lacking, industry = lacking[has_money[lacking]], pd.factorize(plants["industry"])[0]
        own = np.array([q.table == number and q.role != IGNORED for q in questions])[question]
        usual = pd.DataFrame({"industry": industry[plant[own]], "question": question[own]}).drop_duplicates()
        wanted = pd.DataFrame({"plant": lacking, "industry": industry[lacking]}).merge(usual)
        yield _placed(plants, wanted["plant"].to_numpy(), wanted["question"].to_numpy(), np.nan)

    in_rows = np.array([q.table in long for q in questions])[question]
    count, others = (np.bincount(plant, own, len(plants)) for own in (in_rows, figures["value"].to_numpy() != 0))
    is_nil = ~has_money & (count > 0) & (others == 0)
    if len(unsure := plants.index[~has_money & ~is_nil]) and "missing" not in meanings.values():
        is_nil, name = ~has_money, next(iter(long.values())).records.name
        said = f"{len(unsure):,} of the survey's establishments have no row of an item that is used"
        if "zero" in meanings.values():
            survey.notices.note("returns_not_joined", survey.name, f"{said}. They count as returns of nothing.")
        else:
            advice = 'Say absent = "zero" if they had nothing to report, or absent = "missing" if they did not answer.'
            survey.refuse(("files", name), f"{said}, such as {quoted(unsure[0])}. {advice}")
    lines = [at for at, q in enumerate(questions) if q.role == LINE]
    first = next((at for at in lines if questions[at].flow == "shipments"), lines[0])
    yield _placed(plants, np.flatnonzero(is_nil), first, 0.0)


def _together(parts: list[pd.DataFrame]) -> pd.DataFrame:
    parts = [part for part in parts if len(part)] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    files = union_categoricals([part["file"] for part in parts])
    return pd.concat([part.drop(columns="file") for part in parts], ignore_index=True).assign(file=files)


def _added(figures: pd.DataFrame) -> pd.DataFrame:
    """A sum is of the figures that are known, and is missing if none is."""
    groups = figures.groupby(["plant", "question"], sort=False)
    return groups[["file", "line"]].first().assign(value=groups["value"].sum(min_count=1)).reset_index()


def _without_gaps(figures: pd.DataFrame, covered: pd.DataFrame | None) -> pd.DataFrame:
    """A sum that lacks a figure which its neighbours have cannot be compared with them, or taken from them."""
    if covered is None or not covered["has_gap"].any():
        return figures
    key = ["plant", "question"]
    has_gap = pd.MultiIndex.from_frame(figures[key]).isin(
        pd.MultiIndex.from_frame(covered.loc[covered["has_gap"], key])
    )
    return figures.assign(value=figures["value"].mask(has_gap))


def _part_years(covered: pd.DataFrame | None, asked: Questionnaire, plants: pd.DataFrame) -> pd.DataFrame:
    """A remainder covers what its total does."""
    if covered is None or covered.empty:
        return pd.DataFrame()
    numbers = {q.name: at for at, q in enumerate(asked.questions) if q.role != IGNORED}
    for remainder in asked.remainders:
        own = covered[covered["question"] == numbers[remainder.total]]
        covered = pd.concat([covered, own.assign(question=numbers[remainder.parts[-1]])])
    lines = pd.DataFrame([(at, q.flow, q.item) for at, q in enumerate(asked.questions) if q.is_line])
    rows = covered.merge(lines.set_axis(["question", "flow", "item"], axis=1))
    return rows.assign(establishment=plants.index[rows["plant"]])[["establishment", "flow", "item", "covered"]]


def _answers(survey: Business, figures: pd.DataFrame, asked: Questionnaire, plants: pd.DataFrame) -> pd.DataFrame:
    """In a long table, an item without a row is zero, unless the establishment has no figure at all."""
    names = [name for sub in (*asked.subtotals, *asked.remainders) for name in (sub.total, *sub.parts)]
    named = pd.Index(dict.fromkeys([*names, *(name for rule in asked.rules.values() for name in rule.names)]).keys())
    limits.check_shape(survey.file, 0, 0, len(named) * len(plants))
    values = np.zeros((len(plants), len(named)), order="F")
    if len(named):
        places = named.get_indexer([q.name if q.role != IGNORED else None for q in asked.questions])
        in_rows = [place for place, q in zip(places, asked.questions, strict=True) if place >= 0 and not q.is_column]
        values[np.ix_(np.bincount(figures["plant"], minlength=len(plants)) == 0, in_rows)] = np.nan
        column = places[figures["question"]]
        values[figures["plant"].to_numpy()[column >= 0], column[column >= 0]] = figures["value"][column >= 0]
    answers, columns = pd.DataFrame(values, plants.index, named, copy=False), survey.description.columns
    design = {columns.size: plants["size"], columns.weight: plants["weight"], columns.probability: 1 / plants["weight"]}
    for name in design.keys() & {*named} - {question.name for question in asked.questions}:
        answers[name] = design[name]
    return answers


def _remainders(
    asked: Questionnaire, answers: pd.DataFrame, plants: pd.DataFrame, factors: Floats
) -> Iterator[pd.DataFrame]:
    """The figures of each remainder, which is entered in `answers` too."""
    numbers = {question.name: at for at, question in enumerate(asked.questions) if question.role == REMAINDER}
    for remainder in asked.remainders:
        *less, name = remainder.parts
        total = answers[remainder.total]
        rest = total - answers[less].sum(axis=1, skipna=False)
        answers[name] = rest.mask(rest.abs() <= 1e-12 * total.abs(), 0.0)
        plant = np.flatnonzero(answers[name] != 0)
        yield _placed(plants, plant, numbers[name], answers[name].to_numpy()[plant])


def _lines(figures: pd.DataFrame, asked: Questionnaire, plants: pd.DataFrame, to_tables: float) -> pd.DataFrame:
    plant, question = figures["plant"].to_numpy(), figures["question"].to_numpy()

    def spread(texts: object, places: np.typing.NDArray[np.int32]) -> pd.Categorical:
        return pd.Categorical(pd.Index(texts, dtype="str"))[places]

    lines = {
        "establishment": spread(plants.index, plant),
        "enterprise": spread(plants["enterprise"], plant),
        "industry": spread(plants["industry"], plant),
        "flow": spread([q.flow if q.is_line else None for q in asked.questions], question),
        "item": spread([q.item if q.is_line else None for q in asked.questions], question),
        "value": figures["value"].to_numpy() * to_tables,
        "weight": plants["weight"].to_numpy()[plant],
        "line": figures["line"].to_numpy(),
        "file": figures["file"].array,
    }
    return pd.DataFrame(lines, copy=False)


def _totals(
    survey: Business, joined: JoinedReturns, asked: Questionnaire, sums: pd.DataFrame, factors: Floats, to_tables: float
) -> pd.DataFrame:
    questions, every = asked.questions, range(len(asked.questions))
    by_fate = sums.pivot_table("value", "question", "fate", "sum").reindex(every, columns=range(len(FATES))).fillna(0.0)
    counts = sums[sums["fate"] == FATES.index(USED)].set_index("question").reindex(every, fill_value=0)
    tables = [joined.tables[q.table].records if q.column else None for q in questions]
    totals = pd.DataFrame(
        {
            "survey": survey.name,
            "files": [records.name if records else "" for records in tables],
            "heading": [question.column for question in questions],
            "flow": [question.flow for question in questions],
            "item": [question.item for question in questions],
            "role": [question.role for question in questions],
            "figures": counts["figures"],
            "missing": counts["missing"],
            **{name: by_fate[FATES.index(fate)] for name, fate in _SUMS.items()},
            "in_column": [r.sums[q.column] if r else np.nan for q, r in zip(questions, tables, strict=True)],
            "to_tables": [to_tables if q.role == REMAINDER else f for q, f in zip(questions, factors, strict=True)],
        }
    )
    for total in totals[totals["printed"] != 0].itertuples():
        # Printed subtotals beside a grand total count every row a second time.
        rows = total.reported + total.filtered_out
        gaps = [total.printed - times * own for own in (rows, total.reported) for times in (1, 2)]
        if not any(rounding_explains(gap, total.printed, total.figures, 1.0) for gap in gaps):
            message = (
                f"The rows of totals give {amount_text(total.printed)} for {quoted(total.item)}, but the other rows "
                f"sum to {amount_text(total.reported)}. They were used as they are."
            )
            notices = survey.notices.at(next(iter(joined.tables[questions[total.Index].table].records.places)))
            notices.note("printed_total", total.item, message, amount=gaps[2] * total.to_tables)
    return REPORTED_TOTALS.conform(totals)
