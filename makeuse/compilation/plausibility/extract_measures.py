"""Whole extracts: one in another unit, one that repeats last year's, and returns with a reversed sign."""

from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from makeuse.compilation.estimates import KEY, LEDGER
from makeuse.compilation.plausibility.deviations import Measured, measured, within_factor
from makeuse.compilation.plausibility.evidence import Evidence
from makeuse.core.identities import Limits
from makeuse.core.partitions import Partition
from makeuse.surveys.concordances import items_of
from makeuse.warehouse.other_years import previous_build

# The extracts of money values that change every year. Rates, patterns and counts may well stay the same.
_ANNUAL = ("make", "use", "manufactures", "famex", "census_income", "outputs", "controls")
# What a survey's cells usually are of the output of their lines. Only the order of magnitude matters.
_USUAL_SHARE = 0.3
_MOST_UNCHANGED = 0.9
_FEW = 5


def extract_units(evidence: Evidence) -> Measured:
    """Each extract's size as a multiple of what the others suggest.

    Where the reference has its figures, that is its median ratio to them against that of the middle extract.
    Otherwise its purchases are set against the output of their industries and commodities.
    """
    cells, totals = evidence.cells, evidence.valued.estimates.totals
    cells = cells[cells["reported"] & (cells["source"] != LEDGER) & (cells["value"] != 0)]
    whole = totals[
        (totals["table"] == "make").eq(totals["column"] == "") & (totals["row"] == "").ne(totals["column"] == "")
    ]
    given = whole.assign(
        source=whole["extract"], reference=(whole["row"] + whole["column"]).map(evidence.sizes["reference"])
    )
    figures = pd.concat(part[["source", "value", "reference"]] for part in (cells, given))
    size = figures["value"].abs().groupby(figures["source"]).sum()
    ratio = (figures["value"] / figures["reference"].astype(float)).abs().groupby(figures["source"]).median()
    ratio = ratio[ratio > 0]
    # Of two middle extracts, the one nearer to the reference's own size is taken to be right.
    middle = min(
        ratio.sort_values().iloc[(len(ratio) - 1) // 2 : len(ratio) // 2 + 1], key=lambda r: abs(np.log(r)), default=1.0
    )
    by_reference = (ratio / middle) if len(ratio) > 1 else ratio.iloc[:0]
    by_output = _against_output(evidence, cells[~cells["source"].isin(by_reference.index)])
    lines = pd.concat(
        part.to_frame("measure").assign(against=against)
        for part, against in ((by_reference, "the other extracts"), (by_output, "output"))
    )
    lines = lines.assign(about="extract", code=lines.index.astype(str), actual=size.reindex(lines.index))
    lines = lines.assign(expected=lines["actual"] / lines["measure"])
    limits = within_factor(evidence.settings.unit_factor)
    return measured(lines, limits, evidence.gdp, "No two extracts can be compared in size.")


def _against_output(evidence: Evidence, cells: pd.DataFrame) -> pd.Series:
    ratios = {}
    for source, own in cells[cells["table_name"] == "use"].groupby("source"):
        industries = evidence.output.index.intersection(own["owner"].unique())
        final = own.loc[~own["owner"].isin(industries), "item"].unique()
        made = evidence.valued.accounts.commodity_output
        output = evidence.output[industries].abs().sum() + made[made.index.intersection(final)].abs().sum()
        if output > 0:
            ratio = own["value"].abs().sum() / (_USUAL_SHARE * output)
            # Cells known directly may be any small part of their lines, unless they are all the purchases there are.
            partial = source == "use" and len(own) < 0.5 * (evidence.cells["table_name"] == "use").sum()
            if ratio >= 1 or not partial:
                ratios[source] = ratio
    return pd.Series(ratios, dtype=float)


def repeated_extracts(evidence: Evidence) -> Measured:
    """The share of each extract's value that is exactly as in the year before: all, if it is the same file."""
    inputs = evidence.inputs
    previous = previous_build(inputs.root, Partition(inputs.region, inputs.year))
    if previous is None:
        return "No earlier year is built."
    year = previous.manifest.year
    folder = f"extracts/{inputs.region}/{year}/"
    then = {PurePosixPath(p).stem: h for p, h in previous.manifest.inputs.items() if p.startswith(folder)}
    cells = evidence.cells.merge(previous.table("first_estimates"), "left", [*KEY, "source"], suffixes=("", "_then"))
    totals = evidence.valued.estimates.totals.merge(previous.table("constraints")[["name", "target"]], "left", "name")
    totals = totals.assign(source=totals["extract"], first=totals["value"], value_then=totals["target"])
    figures = pd.concat(part[["source", "first", "value_then"]] for part in (cells, totals))
    lines = []
    for name, own in figures[figures["source"].isin(_ANNUAL) & (figures["first"].abs() > 0)].groupby("source"):
        size = own["first"].abs()
        unchanged = size[np.isclose(own["first"], own["value_then"], rtol=1e-9, atol=0)].sum() * (len(own) >= _FEW)
        same_file = name in then and then[name] == inputs.hashes.get(inputs.files.get(name, ""))
        lines.append((name, size.sum(), size.sum() if same_file else unchanged))
    found = pd.DataFrame(lines, columns=["code", "actual", "expected"]).assign(about="extract", against=str(year))
    found = found.assign(measure=found["expected"] / found["actual"], amount=found["expected"])
    limits = Limits(0.0, _MOST_UNCHANGED, evidence.settings.material)
    return measured(found, limits, evidence.gdp, "No extract holds values.")


def negative_returns(evidence: Evidence) -> Measured:
    """The share of each industry's shipments, exports and purchases of goods, services and labour that is negative.

    Other plants' returns hide a reversed sign in the cell's sum, so it is sought in the returns themselves.
    """
    codes, returns = evidence.codes, evidence.inputs.extract("manufactures")
    positive = codes.of_kind("commodities", "ordinary").union(codes.of_kind("primary_inputs", "wages"))
    items = items_of(evidence.inputs, positive)
    values = returns["value"].where((returns["flow"] != "inventory_change") & returns["item"].isin(items), 0.0)
    sizes = values.abs().groupby(returns["industry"], observed=True).sum()
    negative = returns[values < 0].sort_values("value", kind="stable").groupby("industry", observed=True)
    lowest = negative.agg(actual=("value", "sum"), lowest_line=("line", "first"))
    lowest["lowest_file"] = negative["file"].first().astype(object) if "file" in returns else None
    lines = sizes[sizes > 0].to_frame("size").join(lowest)
    lines = lines.fillna({"actual": 0, "lowest_line": 0}).set_axis(lines.index.astype("str"))
    lines = lines.assign(about="industry", code=lines.index, against="zero", expected=0.0)
    lines = lines.assign(measure=lines["actual"].abs() / lines["size"])
    return measured(lines, Limits(0.0, 0.0, evidence.settings.material), evidence.gdp, "There are no census returns.")
