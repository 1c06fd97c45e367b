"""Join a business survey's tables on the establishment, and give each its owner, industry and weight."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from makeuse import sql
from makeuse.core.classifications import Classifications
from makeuse.core.errors import listed, suggestion
from makeuse.core.words import printable, quoted
from makeuse.files.columns import no_such_code
from makeuse.files.crosschecks import SourceTable
from makeuse.files.described.business_rows import Business, ReturnRows, design_columns
from makeuse.files.described.frame_codes import refuse_lost_zeros
from makeuse.files.described.name_patterns import closest, fitting
from makeuse.files.described.named_codes import named_codes
from makeuse.files.described.replicate_sums import replicate_fault
from makeuse.files.described.sources import FILTERED, left_out_this_year
from makeuse.files.enterprise_pools import with_dittos
from makeuse.files.firm_names import is_ditto
from makeuse.files.row_keys import changes


@dataclass(frozen=True, eq=False)
class JoinedReturns:
    """All but the `tables` are as in `BusinessSurvey`. `plants` has just the establishments of the rows in use."""

    tables: list[ReturnRows]
    plants: pd.DataFrame
    replicates: pd.DataFrame | None
    outside: pd.DataFrame
    filtered: frozenset[str]

    def without(self, establishments: pd.Index) -> "JoinedReturns":
        if establishments.empty:
            return self
        tables = [table.without(table.ids.isin(establishments).to_numpy(), FILTERED) for table in self.tables]
        return replace(self, tables=tables, plants=self.plants.drop(establishments))


def join_returns(
    survey: Business,
    tables: list[ReturnRows],
    codes: Classifications,
    own_codes: Mapping[str, str],
    frame: pd.DataFrame | None,
    is_released: bool,
) -> JoinedReturns:
    """`own_codes` leads from the survey's industries to the project's. A `frame` gives those that are blank."""
    description, columns = survey.description, survey.description.columns
    plants = _establishments(tables)
    for role in ("enterprise", "industry", "stratum"):
        plants[role] = _attribute(survey, tables, plants.index, getattr(columns, role)).astype("str").fillna("")
    for role in ("size", "weight", "probability"):
        plants[role] = _attribute(survey, tables, plants.index, getattr(columns, role)).astype(float)
    source = SourceTable(plants.reset_index(), survey.notices)
    _check_design(survey, source)
    owners = with_dittos(source, is_released).rows["enterprise"].set_axis(plants.index)
    plants["enterprise"] = owners.mask(owners != "", description.prefix + owners)
    plants["weight"] = plants["weight"].fillna(1 / plants.pop("probability"))
    covered = named_codes(survey, ("covers", "industries"), description.covers.industries, codes, "industries")
    plants["industry"] = _industries(survey, source, codes, own_codes, covered, frame).set_axis(plants.index)
    outside = plants.index[~plants["industry"].isin(covered or codes.industries.index)]
    if len(outside) == len(plants) and not survey.notices.problems:
        message = "No establishment is in an industry that the survey covers. Correct [covers] or [industries]."
        survey.refuse(("covers", "industries"), message)
    elif len(outside):
        message = (
            f"{len(outside):,} establishments are in industries that the survey does not cover, and were left out."
        )
        survey.notices.note("returns_left_out", survey.name, message)
    replicates = _replicates(survey, tables, plants["weight"])
    left_out = pd.concat([table.establishments(left_out_this_year(survey, table.records)) for table in tables])
    filtered = frozenset(left_out.index.difference(plants.index))
    return JoinedReturns(tables, plants, replicates, plants.loc[outside], filtered).without(outside)


def _establishments(tables: list[ReturnRows]) -> pd.DataFrame:
    entries = [
        table.establishments().rename_axis("establishment").reset_index(name="record").assign(source=number)
        for number, table in enumerate(tables)
    ]
    joined = sql.run("joined_establishments", entries=pd.concat(entries))
    places = [
        tables[number].records.about.iloc[own["record"]].astype({"file": "str"}).set_axis(own["establishment"])
        for number, own in joined.groupby("source")
    ]
    return pd.concat(places)[["file", "line"]]


def _attribute(survey: Business, tables: list[ReturnRows], ids: pd.Index, heading: str) -> pd.Series:
    """What a column says of each establishment. It may stand on any of its rows, but must be the same on all."""
    found = []
    for table in (table for table in tables if heading in table.records.rows):
        column = table.records.rows[heading]
        is_text = isinstance(column.dtype, pd.CategoricalDtype)
        is_given = ~column.isin(["", *survey.description.missing]) if is_text else column.notna()
        pairs = pd.DataFrame({"establishment": table.ids, "said": column})[is_given & table.records.is_used]
        pairs = pairs[changes(pairs, ["establishment", "said"])].drop_duplicates()
        pairs = pairs.astype({"establishment": "str", "said": "str" if is_text else float})
        found.append(pairs.join(table.records.about[["file", "line"]]).astype({"file": "str"}))
    if not found:
        return pd.Series(np.nan, ids)
    said = pd.concat(found, ignore_index=True).drop_duplicates(["establishment", "said"])
    first = said.drop_duplicates("establishment").set_index("establishment")
    later = said[said.duplicated("establishment")].join(first.add_suffix("_first"), on="establishment")
    SourceTable(said, survey.notices).refuse(
        later[[not is_ditto(str(text)) for text in later["said"]]] if len(later) else later,
        printable(heading),
        lambda row: (
            f"The establishment {quoted(row['establishment'])} has {quoted(str(row['said']))} here, but "
            f"{quoted(str(row['said_first']))} in {row['file_first']}, line {row['line_first']}. It can have only one."
        ),
    )
    return first["said"].reindex(ids)


def _check_design(survey: Business, plants: SourceTable) -> None:
    columns, rows = survey.description.columns, plants.rows
    for role in ("weight", "size"):
        plants.refuse(rows[rows[role] < 0], printable(getattr(columns, role)), f"A {role} cannot be negative.")
    plants.refuse(
        rows[(rows["probability"] <= 0) | (rows["probability"] > 1)],
        printable(columns.probability),
        "A probability of inclusion is above 0 and at most 1. Is this a weight, or a percentage?",
    )
    if len(given := rows["weight"][rows["weight"] > 0]) and given.max() <= 1 and given.min() < 1:
        message = f"No weight in {quoted(columns.weight)} is above 1. If they are probabilities, say `probability`."
        survey.notices.warn("contrary_statement", "weight", message, survey.toml.line(("columns", "weight")))


def _industries(
    survey: Business,
    plants: SourceTable,
    codes: Classifications,
    own_codes: Mapping[str, str],
    covered: list[str],
    frame: pd.DataFrame | None,
) -> pd.Series:
    """Blank for an establishment that is to be left out."""
    rows, heading, known = plants.rows, survey.description.columns.industry, dict.fromkeys(codes.industries.index)
    for code, industry in survey.description.industries.items():
        if industry and industry not in known:
            survey.refuse(("industries", code), no_such_code(industry, known, "industries"))
    written = rows["industry"]
    distinct = [code for code in written.unique().tolist() if code]
    nearest = {code: own_codes[pattern] for code, pattern in closest(distinct, own_codes).items()}
    refuse_lost_zeros(plants, printable(heading), own_codes)
    industries = written.map(nearest if own_codes else {code: code for code in known}).astype("str")
    if frame is not None:
        framed = frame.drop_duplicates("establishment").astype("str").set_index("establishment")["industry"]
        industries = industries.mask(written == "", rows["establishment"].map(framed))
    if len(covered) == 1:
        industries = industries.mask(industries.isna() & (written == ""), covered[0])
    unknown = rows.assign(count=written.map(written[industries.isna()].value_counts()))[industries.isna()]
    if len(unknown) and not heading:
        advice = "Give `industry` under [columns], or name the survey's one industry under [covers]."
        survey.refuse(("columns",), f"Nothing says which industry each establishment is in. {advice}")
        return industries.fillna("")

    def say(row: pd.Series) -> str:
        code, count = row["industry"], f" It is so for {row['count']:,.0f} establishments." * (row["count"] > 1)
        if not code:
            return f"The industry is blank.{count} Fill it in, or add a `frame` that has it."
        where = "in the survey's concordance of industries" if own_codes else "a code in industries"
        advice = f'Under [industries] in {survey.file}, give its industry, or "" to leave its returns out.'
        return f"{quoted(code)} is not {where}.{count}{suggestion(code[:60], own_codes or known)} {advice}"

    plants.refuse(unknown.drop_duplicates("industry"), printable(heading), say)
    return industries.fillna("")


def _replicates(survey: Business, tables: list[ReturnRows], weights: pd.Series) -> pd.DataFrame | None:
    description, columns = survey.description, survey.description.columns
    every = dict.fromkeys(heading for table in tables for heading in table.records.sums.index)
    headings = [
        heading
        for heading in fitting(every, columns.replicates)
        if heading not in (columns.weight, columns.probability)
    ]
    if not headings:
        return None
    named = closest(headings, [*design_columns(description), *description.items])
    if taken := [
        heading for heading in headings if heading in description.items or named[heading] not in columns.replicates
    ]:
        message = f"`replicates` takes {listed(map(quoted, taken), 4)} too. List the replicates, or narrow the pattern."
        survey.refuse(("columns", "replicates"), message)
        return None
    if not (columns.weight or columns.probability):
        survey.refuse(("columns", "replicates"), "Replicate weights need the full sample's too. Give `weight`.")
    if description.replicate_factor is None:
        count = len(headings)
        survey.refuse(
            ("columns", "replicates"),
            f"Say how the {count} replicates give a variance, above every [section]: replicate_factor = "
            f"{1 / count:.6g} for balanced or bootstrap replicates, or {(count - 1) / count:.6g} for a jackknife.",
        )
    replicates = pd.DataFrame({own: _attribute(survey, tables, weights.index, own).fillna(0.0) for own in headings})
    if description.replicate_multiply:
        replicates = replicates.mul(weights.fillna(1.0), axis=0)
    if fault := replicate_fault(replicates, weights, "replicate_multiply = true above every [section]"):
        survey.refuse(("columns", "replicates"), fault)
    return replicates


def absent_from(survey: Business, table: ReturnRows, plants: pd.DataFrame) -> pd.Index:
    """The establishments that a table lacks. Its `absent` must say what that means."""
    present, name = table.establishments().index, table.records.name
    lacking, absent = plants.index.difference(present, sort=False), survey.description.files[name].absent
    if lacking.empty:
        return lacking
    said = f"{len(lacking):,} of the survey's establishments are not in {listed(table.records.places, 3)}"
    if absent:
        message = f"{said}. Their figures there count as {absent}."
        survey.notices.note("returns_not_joined", survey.name, message, survey.toml.line(("files", name, "absent")))
    else:
        near = present[present.str.lstrip("0").str.casefold() == lacking[0].lstrip("0").casefold()]
        hint = f" There it may be written {quoted(near[0])}, and ids must agree exactly." if len(near) else ""
        survey.refuse(
            ("files", name),
            f"{said}, such as {quoted(lacking[0])}.{hint} Say what their figures there are: "
            'absent = "missing" or absent = "zero".',
        )
    return lacking
