"""Measure the tables before balancing, and word each verdict as a finding."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from makeuse.compilation.block_sums import block_sums
from makeuse.compilation.plausibility import extract_measures, gap_measures, pattern_measures, residual_measures
from makeuse.compilation.plausibility import plausibility_checks as checks
from makeuse.compilation.plausibility.cell_sources import cell_source, place
from makeuse.compilation.plausibility.deviations import assessed, leading_cause
from makeuse.compilation.plausibility.diagnosis import Diagnosis, Trace, slip
from makeuse.compilation.plausibility.evidence import Evidence
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.core.errors import amount_text
from makeuse.core.finding_kinds.kind_declarations import NOTE, WARNING
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import GAPS

_SIDES = {"commodity": ("supply", "use"), "industry": ("output", "inputs")}
_JUDGED_BY = {
    "negative_imports": ("commodity_gap", "implausible_imports"),
    "imports_exceed_use": ("implausible_imports",),
    "negative_surplus": ("implausible_surplus",),
}
_THOUSANDFOLD = (300.0, 3000.0)
# Tracing is slow, and nobody reads further than this.
_MOST_TRACED = 100


def review_estimates(inputs: Inputs, valued: Valued) -> Outcome[Valued]:
    evidence = Evidence(inputs, valued)
    measures = {
        checks.UNITS: extract_measures.extract_units(evidence),
        checks.RENEWED: extract_measures.repeated_extracts(evidence),
        checks.RETURN_SIGNS: extract_measures.negative_returns(evidence),
        checks.GDP_MEASURES: gap_measures.gdp_measures(evidence),
        checks.GAPS_SMALL: gap_measures.line_gaps(evidence),
        checks.TOTALS_NEAR: gap_measures.total_gaps(evidence, block_sums(valued.accounts, valued.estimates)),
        checks.SCALE_FACTORS: pattern_measures.scale_factors(evidence),
        checks.CELLS_NEAR: pattern_measures.cells_against_reference(evidence),
        checks.IMPORTS_NEAR: residual_measures.imports_against_reference(evidence),
        checks.IMPORTS_SPREAD: residual_measures.imports_in_one_lump(evidence),
        checks.IMPORTS_SIGN: residual_measures.imports_of_wrong_sign(evidence),
        checks.SURPLUS_NEAR: residual_measures.surplus_against_reference(evidence),
        checks.SURPLUS_RANGE: residual_measures.surplus_range(evidence),
    }
    outcome = Outcome(valued, {GAPS.name: evidence.gaps})
    return assessed(outcome, measures, partial(_explain, evidence))


def _explain(evidence: Evidence, verdicts: pd.DataFrame, earlier: Sequence[Finding]) -> list[Finding]:
    """A line that failed is a warning. A gap that passed is still a note."""
    diagnosis = Diagnosis(evidence, verdicts)
    is_gap = verdicts["check_name"].isin([checks.GAPS_SMALL.name, checks.TOTALS_NEAR.name])
    shown = verdicts[~verdicts["passed"] | (is_gap & (verdicts["measure"].abs() > 1e-11))]
    shown = shown.sort_values(["passed", "share_of_gdp"], ascending=[True, False], kind="stable")
    findings: list[Finding] = []
    told: set[Trace] = set()
    for rank, line in enumerate(shown.itertuples()):
        found = _gap(line) if is_gap[line.Index] else _implausible(diagnosis, line)
        if not line.passed:
            trace = _traced(diagnosis, line) if rank < _MOST_TRACED else Trace(f"{line.about} {line.code}")
            message = found.message if trace in told else f"{found.message} {trace.sentence}".strip()
            found = replace(found, message=message, severity=WARNING, cause=trace.cause)
            told.add(trace)
        findings.append(found)
    findings += _residuals_rated(earlier, findings)
    lead = leading_cause(findings, "GDP")
    return [
        replace(finding, cause=diagnosis.wrong_unit or finding.cause or lead)
        if finding.severity == WARNING
        else finding
        for finding in findings
    ]


def _residuals_rated(earlier: Sequence[Finding], verdicts: Sequence[Finding]) -> list[Finding]:
    """A residual of the wrong sign is a warning where its line failed a check, and has the same cause."""
    causes = {(found.kind, found.code): found.cause for found in verdicts if found.severity == WARNING}
    return [
        replace(found, severity=WARNING, cause=causes[kind, found.code])
        for found in earlier
        for kind in _JUDGED_BY.get(found.kind, ())
        if (kind, found.code) in causes
    ]


def _traced(diagnosis: Diagnosis, line: Any) -> Trace:
    evidence = diagnosis.evidence
    if line.about == "extract":
        return Trace(place(evidence.inputs, line.code))
    if diagnosis.wrong_unit or line.check_name == checks.GDP_MEASURES.name:
        return Trace("")
    if line.check_name == checks.RETURN_SIGNS.name:
        return Trace(f"industry {line.code}")
    if line.check_name == checks.SCALE_FACTORS.name:
        return diagnosis.of_size(line)
    if line.check_name == checks.CELLS_NEAR.name:
        hint = slip(line.actual, line.expected)
        source = cell_source(evidence, line, line.amount)
        return Trace(diagnosis.of_cell(line), f"It comes from {source}{f'; {hint}' * bool(hint)}.")
    if line.about == "total":
        total = evidence.valued.estimates.totals.set_index("name").loc[line.line]
        is_row = bool(total["row"]) == (total["table"] == "use")
        source = place(evidence.inputs, total["extract"], [int(total["line"])])
        return Trace(f"{'commodity' if is_row else 'industry'} {line.code}", f"The total is in {source}.")
    return diagnosis.of_line(line.about, line.code)


def _gap(line: Any) -> Finding:
    actual, expected = amount_text(line.actual), amount_text(line.expected)
    if line.about == "total":
        message = f"The {line.line} is {expected}; its cells summed to {actual}."
        return Finding("control_gap", line.code, line.amount, message, NOTE)
    first, second = _SIDES[line.about]
    message = f"Before balancing, {first} was {actual} and {second} {expected}: a gap of {amount_text(line.amount)}."
    return Finding(f"{line.about}_gap", line.code, line.amount, message, NOTE)


def _implausible(diagnosis: Diagnosis, line: Any) -> Finding:
    kind, message = _worded(diagnosis, line)
    return Finding(kind, line.code, line.amount, message)


def _worded(diagnosis: Diagnosis, line: Any) -> tuple[str, str]:
    """The kind of finding, and what was measured."""
    actual = amount_text(line.actual)
    suggests = f"{line.against} suggests about {_roughly(line.expected)}"
    file = place(diagnosis.evidence.inputs, line.code)
    match line.check_name:
        case checks.UNITS.name:
            return "extract_unit", f"The values of {file} are {_times(line.measure)} what {line.against} would suggest."
        case checks.RENEWED.name:
            return "extract_repeated", f"{file} repeats the figures of {line.against}."
        case checks.RETURN_SIGNS.name:
            source = place(diagnosis.evidence.inputs, "manufactures", [int(line.lowest_line)], line.lowest_file)
            return "negative_return", f"Its returns hold negative values of {actual}. The largest is in {source}."
        case checks.GDP_MEASURES.name:
            each = ", ".join(f"{amount_text(v)} by {k}" for k, v in diagnosis.evidence.gdp_measures.items())
            return "gdp_measures_differ", f"Before balancing, GDP was {each}: {line.measure:.1%} apart."
        case checks.SCALE_FACTORS.name:
            return "implausible_size", f"Its total is {actual}, where {suggests} for an economy of this size."
        case checks.CELLS_NEAR.name:
            sizes = sorted((abs(line.actual), abs(line.expected)))
            thousandfold = _THOUSANDFOLD[0] * sizes[0] <= sizes[1] <= _THOUSANDFOLD[1] * sizes[0]
            kind = "unit_slip" if thousandfold else "implausible_cell"
            return kind, f"This cell of {line.about.capitalize()} is {actual}, where {suggests}."
        case checks.IMPORTS_NEAR.name:
            return "implausible_imports", f"Residual imports are {actual}, where {suggests}."
        case checks.IMPORTS_SPREAD.name:
            shares = f"{line.measure:.0%} of its supply and {line.share_of_gdp:.0%} of GDP"
            return "implausible_imports", f"Residual imports are {actual}, which is {shares}."
        case checks.IMPORTS_SIGN.name:
            return (
                "implausible_imports",
                f"Residual imports are {actual}, or {line.measure:.0%} of its output.",
            )
    then = f", where {line.against} has {line.share_then:.0%}" * (line.check_name == checks.SURPLUS_NEAR.name)
    return (
        "implausible_surplus",
        f"Its residual surplus is {actual}, or {line.share:.0%} of its output{then}.",
    )


def _roughly(value: float) -> str:
    return amount_text(float(f"{value:.3g}"))


def _times(ratio: float) -> str:
    rough = amount_text(float(f"{max(ratio, 1 / ratio):.1g}"))
    return f"about {rough} times" if ratio > 1 else f"about 1/{rough} of"
