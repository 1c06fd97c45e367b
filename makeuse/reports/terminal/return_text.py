"""The returns that a person should read, and one return with all that was done to it."""

from typing import Any

import pandas as pd

from makeuse.core.acceptances import unaccepted
from makeuse.core.errors import RefusalError, amount_text, suggestion
from makeuse.core.schemas.account_tables import FINDINGS
from makeuse.core.schemas.survey_tables import RETURN_CHANGES, RETURN_LINES, RETURN_REVIEWS, RETURN_WEIGHTS
from makeuse.core.text_tables import short, text_table
from makeuse.core.words import printable, quoted
from makeuse.reports.figures import counted
from makeuse.reports.terminal.warning_text import of_respondents
from makeuse.warehouse.builds import Build

_HOW = "`makeuse returns DIR ESTABLISHMENT` shows a whole return, and `makeuse decide` records what you decide."


def review_list(build: Build, top: int) -> str:
    findings = unaccepted(build.table(FINDINGS.name))
    warnings = [f"Warning: {printable(message)}" for message in findings.loc[of_respondents(findings), "message"]]
    if not warnings:
        _require_returns(build)
    queue, changes = build.table(RETURN_REVIEWS.name), build.table(RETURN_CHANGES.name)
    figures, returns = counted(len(changes), "figure"), counted(changes["establishment"].nunique(), "return")
    changed = f"Changed or imputed: {figures} in {returns}."
    if queue.empty:
        return "\n".join([_heading(build), *warnings, f"{changed} No return is left to read."])
    worst = queue.drop_duplicates("establishment")
    rows = [
        (
            row.rank,
            row.establishment,
            _figure(row),
            short(row.rule, 30),
            row.value,
            row.expected,
            row.could_move,
            row.cell,
        )
        for row in worst.head(top).itertuples()
    ]
    share = worst["could_move"].head(top).sum() / (worst["could_move"].sum() or 1.0)
    return "\n".join(
        [
            _heading(build),
            *warnings,
            f"{changed} Left to read: {counted(len(worst), 'return')}.",
            f"The list holds {share:.0%} of what they could move.",
            "",
            text_table(("rank", "establishment", "figure", "rule", "value", "expected", "could move", "cell"), rows),
            "",
            _HOW,
        ]
    )


def one_return(build: Build, name: str) -> str:
    _require_returns(build)
    own = {"establishment": name}
    lines, weights = build.table(RETURN_LINES.name, own), build.table(RETURN_WEIGHTS.name)
    if lines.empty:
        hint = suggestion(name, weights["establishment"].head(20_000).tolist())
        raise RefusalError(f"{build.partition} has no figures from {quoted(name)}.{hint}")
    said = [_heading(build), f"{name}, in industry {lines['industry'].iloc[0]}"]
    for plant in weights[weights["establishment"] == name].itertuples():
        steps = " x ".join(
            f"{getattr(plant, step):.4g} {step}" for step in ("design", "non_response", "calibration", "to_total")
        )
        said += [f"From {plant.file}, line {plant.line}", f"Weight {plant.weight:.4g} = {steps}"]
        said += [f"Size {amount_text(plant.size)}" + f", in stratum {plant.stratum}" * bool(plant.stratum)] * pd.notna(
            plant.size
        )
    said += ["It was set aside, and has no weight."] * (len(said) == 2)
    rows = [(r.flow, r.item, r.reported, r.used, r.rule + " (imputed)" * r.imputed, r.line) for r in lines.itertuples()]
    said += ["", text_table(("flow", "item", "reported", "used", "changed by", "line"), rows)]
    failures = [
        (_figure(row), row.rule, row.value, row.expected, row.could_move, row.cell)
        for row in build.table(RETURN_REVIEWS.name, own).itertuples()
    ]
    if failures:
        said += ["", text_table(("to review", "rule", "value", "expected", "could move", "cell"), failures)]
    return "\n".join(said)


def _require_returns(build: Build) -> None:
    if RETURN_LINES.name not in build.manifest.every_table:
        raise RefusalError(
            f"This version of {build.partition} holds no business returns. If it should, build it again."
        )


def _heading(build: Build) -> str:
    return f"Confidential. {build.partition}, version {build.manifest.version}{build.settings.unit_note}"


def _figure(row: Any) -> str:
    return " ".join(filter(None, [row.flow, row.item])) or "whole return"
