"""Fill the cells that nothing reports from the reference table's pattern."""

import math

import pandas as pd

from makeuse.compilation.estimates import KEY, REFERENCE, new_cells
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.files.given_totals import given_totals, line_totals, printed_precision, rounding_explains

# A pattern whose cells net to less than this share of their absolute sum cannot be scaled in proportion.
_CANCELLING = 0.2


def reference_cells(inputs: Inputs) -> pd.DataFrame:
    """The reference's known, non-zero cells."""
    make, use = inputs.extract("reference_make"), inputs.extract("reference_use")
    usual = inputs.settings.balancing.reference_alterability
    cells = pd.concat(
        new_cells(table, given[row], given[col], given["value"], REFERENCE, given["alterability"].fillna(usual))
        for table, given, row, col in (("make", make, "industry", "commodity"), ("use", use, "input", "purchaser"))
    )
    return cells[cells["value"].notna() & (cells["value"] != 0)].reset_index(drop=True)


def fill_from_reference(inputs: Inputs, reported: pd.DataFrame, census: pd.Index) -> tuple[pd.DataFrame, list[Finding]]:
    """The unreported cells of each industry and category that has a total, scaled to what is left of it."""
    reference = reference_cells(inputs)
    if reference.empty:
        return reference, []
    free = reference[~pd.MultiIndex.from_frame(reference[KEY]).isin(pd.MultiIndex.from_frame(reported[KEY]))]
    bought = free["col"].isin(census) & free["row"].isin(inputs.classifications.commodities.index)
    free = free[~bought.where(free["table_name"] == "use", free["row"].isin(census))]

    given, unit = given_totals(inputs), printed_precision(inputs)
    # An industry's output is also the total of its inputs.
    totals = line_totals(given, "make", "row").combine_first(line_totals(given, "use", "col"))
    stocks = inputs.classifications.of_kind("final_demand", "inventories")
    filled, findings = [reference.iloc[:0]], _hidden_in_reference(inputs)
    for table, axis in (("make", "row"), ("use", "col")):
        own = reported[reported["table_name"] == table].groupby(axis)["value"]
        sums, counts = own.sum(skipna=False), own.size()
        whole = reference[reference["table_name"] == table].groupby(axis)["value"].sum()
        cells = free[free["table_name"] == table]
        shared = totals.index.intersection(whole.index)
        size_ratio = totals[shared].abs().sum() / (whole[shared].abs().sum() or 1.0)
        values = [cells["value"].iloc[:0]]
        for code, pattern in cells.groupby(axis)["value"]:
            if code not in totals:
                findings += [] if code in counts else _without_total(inputs, table, code, pattern.sum())
                continue
            left = totals[code] - sums.get(code, 0.0)
            # NaN: the line has an x, to which what is left belongs.
            if math.isnan(left) or rounding_explains(left, totals[code], counts.get(code, 0), unit):
                continue
            scaled, found = _scaled(pattern, left, size_ratio, table, code, is_stock=code in stocks)
            values.append(scaled)
            findings += found
        value = pd.concat(values)
        filled.append(cells.loc[value.index].assign(value=value))
    return pd.concat(filled), findings


def _scaled(
    pattern: pd.Series, left: float, size_ratio: float, table: str, code: str, *, is_stock: bool
) -> tuple[pd.Series, list[Finding]]:
    net, gains, losses = pattern.sum(), pattern[pattern > 0].sum(), -pattern[pattern < 0].sum()
    cancels = abs(net) < _CANCELLING * (gains + losses)
    if net * left > 0 and (not cancels or 0.5 * size_ratio <= left / net <= 2 * size_ratio):
        return pattern * (left / net), []
    if gains and losses and (cancels or is_stock):
        # Positive cells times r and negative cells over r, as GRAS does, from the size of the economy at hand.
        gains, losses = gains * size_ratio, losses * size_ratio
        r = (left + math.sqrt(left**2 + 4 * gains * losses)) / (2 * gains)
        message = f"The reference's cells for {code} net to little or to the other sign, so each sign was scaled apart."
        scaled = size_ratio * (pattern * r).where(pattern > 0, pattern / r)
        return scaled, [Finding("reference_cancels", code, left, message)]
    message = (
        f"The reported {table} cells of {code} pass its total by {amount_text(abs(left))}, "
        "so nothing was left for the cells that only the reference has."
    )
    return pattern.iloc[:0], [Finding("reported_exceeds_total", code, -left, message)]


def _without_total(inputs: Inputs, table: str, code: str, in_reference: float) -> list[Finding]:
    if code in inputs.classifications.of_kind("final_demand", "imports"):
        return []
    message = f"The reference has {table} cells for {code}, but nothing reports it and it has no total, so it is empty."
    return [Finding("no_total", code, in_reference, message)]


def _hidden_in_reference(inputs: Inputs) -> list[Finding]:
    counts = {name: int(inputs.extract(name)["value"].isna().sum()) for name in ("reference_make", "reference_use")}
    return [
        Finding("reference_suppressed", name, 0.0, f"{count:,} cells of {name} are x and give no pattern.")
        for name, count in counts.items()
        if count
    ]
