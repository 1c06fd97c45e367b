"""Surveys that give only a part: of an industry's establishments, or of what an input holds."""

import pandas as pd

from makeuse.compilation.coverage.survey_coverage import asked_cells, business_coverage
from makeuse.compilation.estimates import KEY
from makeuse.compilation.reference import reference_cells
from makeuse.core.code_columns import figures_of
from makeuse.core.errors import amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.words import quoted
from makeuse.surveys.survey_scopes import partly_surveyed
from makeuse.surveys.survey_totals import Surveys

# An item that is below this share of what the reference suggests, over a whole survey, may be only a part.
_SHORT = 0.6


def _coefficients(inputs: Inputs) -> pd.DataFrame:
    """The reference's cells of each `industry`, as shares of its output."""
    cells = reference_cells(inputs)
    in_make = cells["table_name"] == "make"
    cells = cells.assign(industry=cells["row"].where(in_make, cells["col"]))
    made, bought = (cells[side].groupby("industry")["value"].sum() for side in (in_make, ~in_make))
    output = made.combine_first(bought).reindex(inputs.classifications.industries.index).loc[lambda total: total > 0]
    return cells.assign(value=cells["value"] / cells["industry"].map(output).astype(float)).dropna(subset="value")


def _output(returns: pd.DataFrame) -> pd.Series:
    return returns[returns["table_name"] == "make"].groupby("industry")["value"].sum()


def uncovered_shares(inputs: Inputs, surveys: Surveys) -> pd.Series:
    """By industry: the share of its output that is made by establishments which its surveys leave out by design."""
    factors = surveys.response.reindex(partly_surveyed(inputs)).astype(float)
    return 1 - 1 / factors[factors > 1]


def whole_industries(inputs: Inputs, surveys: Surveys) -> pd.DataFrame:
    """The returns by cell, brought to their industries' output.

    Non-respondents are taken to be like the respondents. Establishments that a survey leaves out by design are not,
    so they take the reference's pattern, and the exports and inventories of the returns are not raised for them.
    """
    returns = surveys.returns.groupby(["industry", *KEY], as_index=False)["value"].sum()
    factors = figures_of(returns["industry"], surveys.response).fillna(1.0)
    shares, added = uncovered_shares(inputs, surveys), []
    if len(shares):
        pattern = _coefficients(inputs).loc[lambda cells: cells["industry"].isin(shares.index)]
        has_pattern = _among(returns, pattern, ["industry", "table_name"])
        is_final = (returns["table_name"] == "use") & (returns["col"] != returns["industry"])
        factors = factors.mask(returns["industry"].isin(shares.index) & (has_pattern | is_final), 1.0)
        asked = asked_cells(inputs, surveys).assign(table_name="use")
        in_part, whole = asked[~asked["is_whole"]], asked[asked["is_silent_zero"]]
        is_covered = (pattern["table_name"] == "make") | _among(pattern, pd.concat([returns, whole]), KEY)
        pattern = pattern[is_covered & ~_among(pattern, in_part, KEY)]
        rest = _output(returns) * shares / (1 - shares)
        added.append(pattern.assign(value=pattern["value"] * pattern["industry"].map(rest).astype(float)))
    cells = pd.concat([returns.assign(value=returns["value"] * factors), *added])
    return cells.groupby(KEY, as_index=False)["value"].sum()


def _among(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> pd.Series:
    return pd.Series(pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(others[keys])), rows.index)


def lower_bounds(inputs: Inputs, surveys: Surveys, cells: pd.DataFrame) -> pd.Series:
    """Which of the `cells` hold a survey's figure that is only the least that they can be."""
    if not inputs.surveys:
        return pd.Series(False, cells.index)
    in_part = asked_cells(inputs, surveys).loc[lambda asked: ~asked["is_whole"]].assign(table_name="use")
    return _among(cells, in_part, KEY) & (cells["source"] == "manufactures") & (cells["value"] >= 0)


def partial_findings(inputs: Inputs, surveys: Surveys, alone: pd.DataFrame) -> list[Finding]:
    """`alone` has the cells that are lower bounds, but to which the reference could add nothing."""
    if not inputs.surveys:
        return []
    output, findings = _output(surveys.returns), []
    for industry, share in uncovered_shares(inputs, surveys).items():
        message = (
            f"The returns of {industry} make {1 - share:.0%} of its output. The establishments that the survey leaves "
            "out take the reference's pattern, where it has one."
        )
        findings.append(Finding("survey_covers_part", industry, output[industry] * share / (1 - share), message))
    for industry in (
        partly_surveyed(inputs).intersection(surveys.returns["industry"]).difference(surveys.response.index)
    ):
        message = (
            f"The survey covers only part of {industry}, but nothing gives its whole output. Give it in `outputs`."
        )
        findings.append(Finding("survey_part_as_whole", industry, output.get(industry, 0.0), message))
    for code, own in alone.groupby("row"):
        message = (
            f"The survey gives only a part of {code}, but that stands for all that {listed(own['col'], 5)} bought, "
            "as the reference has no pattern for the rest."
        )
        findings.append(Finding("survey_part_as_whole", code, own["value"].sum(), message))
    return findings + _unlike_items(inputs, surveys, output)


def _unlike_items(inputs: Inputs, surveys: Surveys, output: pd.Series) -> list[Finding]:
    """Items that are far from what their inputs are in the reference, as wages without benefits would be."""
    pattern = _coefficients(inputs).loc[lambda cells: cells["table_name"] == "use"]
    pattern = pattern.assign(value=pattern["value"] * pattern["col"].map(output).astype(float)).dropna(subset="value")
    bought = surveys.returns[
        (surveys.returns["table_name"] == "use") & surveys.returns["col"].isin(pattern["col"].unique())
    ]
    findings = []
    for coverage in business_coverage(inputs, surveys):
        if (survey := coverage.survey) is None:
            continue
        items: dict[tuple[str, ...], list[str]] = {}
        actual, usual = (t[t["col"].isin(coverage.industries)].groupby("row")["value"].sum() for t in (bought, pattern))
        for item, codes in survey.scope.purchases.items():
            # An item that is named by an input's code is that input's concept.
            if survey.scope.in_part.isdisjoint(codes) and not item.endswith(codes if len(codes) == 1 else ()):
                items.setdefault(codes, []).append(item)
        for codes, names in items.items():
            found, expected = actual.reindex(codes).sum(), usual.reindex(codes).sum()
            if expected > 0 and not _SHORT * expected <= found <= expected / _SHORT:
                advice = (
                    'If it is only a part, say covers = "part" or narrow'
                    if found < expected
                    else "If it holds more, widen"
                )
                message = (
                    f"In the survey {quoted(survey.name)}, {listed(map(quoted, names), 4)} stands for all of "
                    f"{listed(codes, 4)}. It is {amount_text(found)}, where the reference suggests "
                    f"{amount_text(expected)}. {advice} its `input`."
                )
                findings.append(Finding("item_unlike_input", f"{survey.name}: {names[0]}", found - expected, message))
    return findings
