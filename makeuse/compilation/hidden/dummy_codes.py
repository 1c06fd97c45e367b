"""Route what suppressed cells hide through a dummy confidential industry and commodity.

Make and Use each get a pair of their own, which gives truer multipliers than one pair for both.
"""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from makeuse.compilation.estimates import DUMMY, Estimates, new_cells
from makeuse.compilation.hidden.hidden_totals import Line, hidden_amounts
from makeuse.compilation.signs import may_be_negative
from makeuse.compilation.valuation.margin_rates import RATE_KEY, margin_rates, net_margins
from makeuse.compilation.valuation.margin_terms import MarginTerms
from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.matrices import to_matrix
from makeuse.core.outcome import Outcome
from makeuse.core.printed_rounding import rounding_explains

CODES = {"make": "CONF_MAKE", "use": "CONF_USE"}
TITLES = {"make": "Confidential output (dummy)", "use": "Confidential purchases (dummy)"}

_MOST_ROUNDS = 500


def through_dummies(estimates: Estimates, unit: float) -> Outcome[Estimates]:
    """Replace the `x` cells by dummy cells that keep every identity and GDP. `unit` is the last printed digit."""
    hidden = estimates.cells[estimates.cells["value"].isna()]
    totals, findings = _usable_totals(estimates, hidden)
    visible = replace(
        estimates,
        cells=estimates.cells.dropna(subset="value"),
        totals=totals,
        margin_rules=_moved_rules(estimates, hidden),
        margin_terms=_moved_terms(estimates, hidden),
    )
    for table in hidden["table_name"].unique():
        if CODES[table] in {*visible.classifications.inputs, *visible.classifications.purchasers}:
            raise RefusalError(f"The code {CODES[table]} is kept for suppressed cells. Give yours another name.")
        visible = replace(visible, classifications=visible.classifications.with_dummy(CODES[table], TITLES[table]))

    # Hidden purchases bear margins, which in turn say how much is hidden; a few rounds settle both.
    margins = net_margins(estimates, margin_rates(estimates))
    for _ in range(_MOST_ROUNDS):
        amounts = _without_rounding(estimates, hidden_amounts(estimates, margins, unit), unit)
        routed = visible.with_cells(*dummy_cells(amounts))
        before, margins = margins, net_margins(routed, margin_rates(routed))
        if margins.sub(before, fill_value=0.0).abs().sum() <= 1e-12 * margins.abs().sum():
            break
    for table, count in hidden["table_name"].value_counts().items():
        total = sum(value for line, value in amounts.items() if (line.table, line.axis) == (table, "row"))
        message = f"{count:,} suppressed cells of {table} hide {amount_text(total)}, which goes through {CODES[table]}."
        findings.append(Finding("suppressed_cells", CODES[table], total, message))
    return Outcome(routed, findings=(*findings, *_negative(estimates, amounts)))


def dummy_cells(amounts: Mapping[Line, float]) -> list[pd.DataFrame]:
    """A row's hidden amount goes to the dummy column, and a column's to the dummy row."""
    cells = []
    for table, code in CODES.items():
        rows, columns = (
            pd.Series({line.code: v for line, v in amounts.items() if (line.table, line.axis) == (table, axis)})
            for axis in ("row", "col")
        )
        if len(rows):
            other = "use" if table == "make" else "make"
            cells += [
                new_cells(table, rows.index, code, rows, DUMMY),
                new_cells(table, code, columns.index, columns, DUMMY),
                new_cells(other, code, code, pd.Series([(rows.sum() + columns.sum()) / 2]), DUMMY),
            ]
    return cells


def _signed_lines(estimates: Estimates) -> set[Line]:
    signed = estimates.cells[may_be_negative(estimates) & estimates.cells["value"].isna()]
    return {Line("use", axis, code) for axis in ("row", "col") for code in signed[axis]}


def _without_rounding(estimates: Estimates, amounts: Mapping[Line, float], unit: float) -> dict[Line, float]:
    """Zero for a small negative remainder in a line of positive cells. It is rounding, which the balancer spreads."""
    signed, cells = _signed_lines(estimates), estimates.cells
    kept = dict(amounts)
    for line, value in amounts.items():
        if value < 0 and line not in signed:
            values = cells.loc[(cells["table_name"] == line.table) & (cells[line.axis] == line.code), "value"]
            if rounding_explains(value, values.abs().sum(), 2 * len(values), unit):
                kept[line] = 0.0
    return kept


def _negative(estimates: Estimates, amounts: Mapping[Line, float]) -> list[Finding]:
    signed = _signed_lines(estimates)
    return [
        Finding(
            "negative_hidden",
            line.code,
            value,
            f"The visible cells of {line} exceed its total by {amount_text(-value)}.",
        )
        for line, value in amounts.items()
        if value < 0 and line not in signed
    ]


def _usable_totals(estimates: Estimates, hidden: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """Drop the controls on part of a line with hidden cells, since the dummy takes those cells out of the block."""
    totals = estimates.totals
    across = hidden.groupby(["table_name", "row"])["col"].agg(set).to_dict()
    broken = [
        bool(row and column) and any(not across.get((table, code), set()).isdisjoint(columns) for code in rows)
        for row, column, (table, rows, columns) in zip(totals["row"], totals["column"], estimates.blocks(), strict=True)
    ]
    lost = pd.Series(broken, index=totals.index, dtype=bool)
    message = (
        "A control on part of a line that has suppressed cells cannot bind a dummy. These were not applied, as they "
        f'would be with treatment = "estimate": {listed(totals.loc[lost, "name"], 4)}.'
    )
    findings = [Finding("control_not_applied", "", 0.0, message)] if lost.any() else []
    return totals[~lost].reset_index(drop=True), findings


def _moved_terms(estimates: Estimates, hidden: pd.DataFrame) -> MarginTerms:
    codes, cells = estimates.classifications, hidden[hidden["table_name"] == "use"]
    marked = to_matrix(cells.assign(value=1.0), "row", "col", codes.inputs, codes.purchasers) > 0
    return estimates.margin_terms.with_stand_in(CODES["use"], marked)


def _moved_rules(estimates: Estimates, hidden: pd.DataFrame) -> pd.DataFrame:
    """Margins on hidden cells follow them to the dummy industry: values summed, rates averaged."""
    rules, cells = estimates.margin_rules, hidden[hidden["table_name"] == "use"]
    on_hidden = pd.MultiIndex.from_frame(rules[["commodity", "purchaser"]]).isin(
        pd.MultiIndex.from_frame(cells[["row", "col"]])
    )
    moved = rules[on_hidden].assign(purchaser=CODES["use"]).groupby(RATE_KEY, as_index=False)
    merged = moved.agg(value=("value", "sum"), rate=("rate", "mean"), line=("line", "min"))
    return pd.concat([rules[~on_hidden], merged], ignore_index=True)
