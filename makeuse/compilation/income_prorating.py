"""Prorate census income to the controls on wages and other income, as Cloutier (1992, chapter 4) does."""

import pandas as pd

from makeuse.compilation.estimates import KEY
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.files.given_totals import firm, given_totals, total_blocks

_SOURCE = "census_income"
# A census's earnings are seldom further from the national accounts than this.
_USUAL_FACTORS = (0.8, 1.25)
# Beyond this the control is as likely to be wrong as the census, so the difference stays a gap.
_MOST_FACTOR = 2.0


def prorated_income(inputs: Inputs, cells: pd.DataFrame, reported: pd.DataFrame) -> pd.DataFrame | None:
    """`reported`, with its census income scaled to what `cells` lack of each control. None if they lack nothing."""
    if not (reported["source"] == _SOURCE).any():
        return None
    codes, totals = inputs.classifications, firm(given_totals(inputs))
    totals = totals[(totals["table"] == "use") & (totals["row"] != "")]
    # Surplus and taxes are not all in the cells yet, so a control that includes them shows no shortfall.
    incomes = set(codes.of_kind("primary_inputs", "wages", "supplementary_labour_income", "mixed_income"))
    cells = cells[(cells["table_name"] == "use") & cells["row"].isin(incomes)].set_index(KEY, drop=False)
    factors = pd.Series(float("nan"), cells.index)
    blocks = [(v, r, c) for v, (_, r, c) in zip(totals["value"], total_blocks(codes, totals), strict=True)]
    for total, rows, columns in sorted(blocks, key=lambda block: len(block[1]) * len(block[2])):
        inside = cells["row"].isin(rows) & cells["col"].isin(columns)
        own = inside & (cells["source"] == _SOURCE) & factors.isna()
        earned = cells.loc[own, "value"].sum()
        lacking = total - (cells["value"] * factors.fillna(1.0))[inside].sum(skipna=False)
        if set(rows) <= incomes and earned / _MOST_FACTOR < earned + lacking < earned * _MOST_FACTOR:
            factors[own] = 1 + lacking / earned
    if not ((factors - 1).abs() > 1e-10).any():
        return None
    scale = factors.reindex(pd.MultiIndex.from_frame(reported[KEY])).fillna(1.0).to_numpy()
    return reported.assign(value=reported["value"] * scale)


def prorating_findings(reported: pd.DataFrame, cells: pd.DataFrame) -> list[Finding]:
    before, after = (own[own["source"] == _SOURCE].groupby("row")["value"].sum() for own in (reported, cells))
    findings = []
    for code, factor in (after / before).loc[lambda ratio: (ratio - 1).abs() > 1e-9].items():
        message = f"Census income of {amount_text(before[code])} was prorated by {factor:.4f} to the control on {code}."
        if _USUAL_FACTORS[0] <= factor <= _USUAL_FACTORS[1]:
            findings.append(Finding("income_prorated", code, after[code] - before[code], message))
        else:
            findings.append(Finding("income_far_from_total", code, after[code] - before[code], message))
    return findings
