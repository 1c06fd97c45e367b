"""Every figure that could be wrong or missing, with what its reference suggests and its part in each constraint."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.compilation.constraints import linear_system
from makeuse.compilation.estimates import DUMMY, ESTIMATED, KEY, REFERENCE, RESIDUAL, Estimates, new_cells
from makeuse.compilation.plausibility.evidence import with_lines
from makeuse.compilation.previews import Preview
from makeuse.compilation.reference import reference_cells
from makeuse.compilation.signs import may_be_negative
from makeuse.core.array_types import Floats
from makeuse.core.classifications import SUPPLY_KINDS
from makeuse.core.matrices import to_cells
from makeuse.core.schemas.survey_tables import SURVEY_CELLS

ABSENT = "absent"
# The relative error of a figure that was not reported, but taken or worked out from others.
_DERIVED_ERROR = 0.35
# A line's growth is the median of its largest cells', which one error cannot move.
_LARGEST = 15
# An empty cell that the reference lacks too is tried where this many of the worst commodities and industries cross.
_CROSSED = 30


@dataclass(frozen=True, eq=False)
class Figures:
    """`rows` has the cells and then the given totals, in the order of the columns of `coefficients`.

    Besides a cell's key, `value` and `source`, it has:
    `start`, the value to judge the gaps by, in which a residual is what the reference suggests;
    `expected`, from the reference: null where that says nothing of the line, and 0 where it only lacks the cell;
    `is_reported`, and the standard `error` of a sample's cell or of one that is not reported;
    `usual_sign`, or 0 if either is usual.
    """

    rows: pd.DataFrame
    coefficients: sparse.csc_array
    constraints: pd.DataFrame

    def gaps(self, values: Floats) -> Floats:
        return np.asarray(self.coefficients @ values - self.constraints["target"].to_numpy())


def figures_in_doubt(preview: Preview) -> Figures:
    inputs, valued, gaps = preview.inputs, preview.valued, preview.gaps
    surveyed = preview.surveyed.get(SURVEY_CELLS.name, SURVEY_CELLS.empty())
    reference = reference_cells(inputs)[[*KEY, "value"]].rename(columns={"value": "reference"})
    estimates = _with_empty_cells(valued.estimates, reference, gaps)
    system, codes = linear_system(estimates, valued.rates), estimates.classifications
    cells = with_lines(estimates.cells).merge(reference, on=KEY, how="left")
    is_made = cells["table_name"] == "make"
    cells["is_reported"] = ~cells["source"].isin([REFERENCE, RESIDUAL, DUMMY, ESTIMATED])
    cells["expected"] = _expected(cells, cells["item"].isin(codes.primary_inputs.index))
    negative = cells["col"].isin(codes.of_kind("final_demand", *SUPPLY_KINDS))
    negative |= cells["row"].isin(codes.of_kind("primary_inputs", "subsidies"))
    cells["usual_sign"] = np.where(negative & ~is_made, -1, np.where(may_be_negative(estimates).to_numpy(), 0, 1))

    # A residual closes its line whatever is wrong there. Only its distance from the reference can show an error.
    is_residual, size = cells["source"] == RESIDUAL, cells["value"].abs().where(~is_made, 0.0)
    line = size.groupby(cells["item"]).transform("sum").where(negative, size.groupby(cells["owner"]).transform("sum"))
    cells["start"] = cells["expected"].where(is_residual).fillna(cells["value"])
    unknown = np.where(cells["expected"].isna(), line, 0.02 * (line - size))
    sampled = cells[[*KEY, "source"]].merge(surveyed, how="left")
    relative = (sampled["standard_error"] / sampled["estimate"]).abs().clip(upper=1.0).fillna(0.0)
    cells["error"] = relative.where(cells["is_reported"], _DERIVED_ERROR) * cells["start"].abs() + unknown * is_residual

    constraints = system.constraints
    given = np.flatnonzero(constraints["kind"].isin(["output", "control"]))
    totals, by_reference = (
        estimates.totals,
        system.coefficients[given] @ cells["expected"].fillna(cells["value"]).to_numpy(),
    )
    totals = pd.DataFrame(
        {"table_name": totals["extract"], "row": totals["row"], "col": totals["column"], "name": totals["name"]}
    ).assign(
        **dict.fromkeys(("value", "start"), totals["value"]),
        source=totals["extract"],
        line=totals["line"],
        expected=by_reference if len(reference) else np.nan,
        is_reported=True,
        usual_sign=0,
    )
    targets = constraints["target"].to_numpy(copy=True)
    targets[given] = 0.0
    own = sparse.csc_array((-np.ones(len(given)), (given, np.arange(len(given)))), (len(constraints), len(given)))
    return Figures(
        pd.concat([cells, totals], ignore_index=True),
        sparse.hstack([system.coefficients, own], "csc"),
        constraints.assign(target=targets),
    )


def _with_empty_cells(estimates: Estimates, reference: pd.DataFrame, gaps: pd.DataFrame) -> Estimates:
    """With a zero for each cell that may have been left out, and for each residual that came to nothing."""
    codes = estimates.classifications
    size = gaps["gap"].abs() / np.sqrt(gaps[["supply", "use"]].abs().max(axis=1).clip(lower=1e-300))
    worst = gaps.assign(size=size)[size > 0].sort_values(["size", "code"], ascending=False)
    goods, makers = (worst.loc[worst["kind"] == kind, "code"].head(_CROSSED) for kind in ("commodity", "industry"))
    crossed = [
        pd.MultiIndex.from_product([[table], down, across], names=KEY).to_frame(index=False)
        for table, down, across in (("make", makers, goods), ("use", goods, makers))
    ]
    empty = pd.concat([reference[KEY], *crossed], ignore_index=True)
    known = np.where(
        empty["table_name"] == "make",
        empty["row"].isin(codes.industries.index) & empty["col"].isin(codes.commodities.index),
        empty["row"].isin(codes.inputs) & empty["col"].isin(codes.purchasers),
    )
    empty = empty[known]
    added = [new_cells(empty["table_name"], empty["row"], empty["col"], pd.Series(0.0, empty.index), ABSENT)]
    for places in (estimates.residual_imports(), estimates.residual_surplus().T):
        cells = to_cells(places, "row", "col")
        added.append(new_cells("use", cells["row"], cells["col"], 0.0 * cells["value"], RESIDUAL))
    cells = pd.concat([*added, estimates.cells]).drop_duplicates(KEY, keep="last").fillna({"ledger_lines": ""})
    return replace(estimates, cells=cells.sort_values(KEY, ignore_index=True))


def _expected(cells: pd.DataFrame, is_primary: pd.Series) -> pd.Series:
    """The reference's value, grown as the cell's industry or category has, and then as its commodity has."""
    known = cells["reference"].notna()
    if not known.any():
        return cells["reference"]
    growth = np.log(
        (cells["value"] / cells["reference"]).where(lambda ratio: (ratio > 0) & (cells["source"] != RESIDUAL))
    )
    largest = cells["reference"].abs().where(growth.notna()).dropna().sort_values(ascending=False, kind="stable").index
    explained = pd.Series(np.nan_to_num(growth[largest].median()), cells.index)
    for side, weight in (("owner", 1.0), ("item", 0.5)):
        chosen = cells.loc[largest, side].groupby(cells.loc[largest, side]).head(_LARGEST)
        left = (growth - explained)[chosen.index].groupby(chosen)
        explained += weight * cells[side].map(left.median()[left.size() > 2]).astype(float).fillna(0.0)
    # A reference of commodities alone says nothing of wages or taxes.
    covered = known.groupby([cells["table_name"], cells["owner"]]).transform("any")
    covered &= ~is_primary | (known & is_primary).any()
    return (cells["reference"].fillna(0.0) * np.exp(explained)).where(covered)
