"""The tables before balancing, beside what their reference suggests."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from makeuse.compilation.commodity_balances import gdp_before_balancing, measure_gaps
from makeuse.compilation.estimates import DUMMY, ESTIMATED, KEY, REFERENCE, RESIDUAL
from makeuse.compilation.plausibility.deviations import usual_deviation
from makeuse.compilation.reference import reference_cells
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.core.classifications import INVENTORY_KINDS, Classifications
from makeuse.core.code_columns import cells_of, figures_of, is_among
from makeuse.core.inputs import Inputs
from makeuse.core.settings.plausibility_settings import Plausibility
from makeuse.files.given_totals import line_totals


@dataclass(frozen=True, eq=False)
class Evidence:
    inputs: Inputs
    valued: Valued

    @property
    def settings(self) -> Plausibility:
        return self.inputs.settings.plausibility

    @property
    def codes(self) -> Classifications:
        return self.valued.estimates.classifications

    @cached_property
    def gaps(self) -> pd.DataFrame:
        return measure_gaps(self.valued)

    @cached_property
    def gdp_measures(self) -> pd.Series:
        cells = self.valued.estimates.cells
        return pd.Series(gdp_before_balancing(cells.assign(adjusted=cells["value"]), self.gaps, self.codes))

    @cached_property
    def gdp(self) -> float:
        """The yardstick of what is material. A gross error can take GDP to nothing, so output gives it a floor."""
        return float(max(self.gdp_measures.abs().median(), 0.1 * self.output.abs().sum())) or 1.0

    @cached_property
    def output(self) -> pd.Series:
        """Each industry's output: its given total, or else the sum of its cells."""
        made = self.valued.accounts.industry_output
        return line_totals(self.valued.estimates.totals, "make", "row").reindex(made.index).fillna(made)

    @cached_property
    def reference(self) -> pd.DataFrame:
        return with_lines(reference_cells(self.inputs)[[*KEY, "value"]])

    @property
    def reference_name(self) -> str:
        own = {"reference_make", "reference_use"} & self.inputs.files.keys()
        return "the reference" if own else "the year before"

    @cached_property
    def sizes(self) -> pd.DataFrame:
        """`actual` and `reference` totals of the industries and categories that the reference has.

        Inventories and imports are left out, as they net to little or take up errors.
        """
        codes, reference = self.codes, self.reference
        made, bought = (cells_of(reference, t).groupby("owner")["value"].sum() for t in ("make", "use"))
        spent = self.valued.accounts.use_purchasers[codes.final_demand.index].sum()
        spent = line_totals(self.valued.estimates.totals, "use", "col").reindex(spent.index).fillna(spent)
        spent = spent.drop(codes.of_kind("final_demand", "imports", "other", *INVENTORY_KINDS))
        actual = pd.concat([self.output.drop(codes.dummies("industries")), spent])
        sizes = pd.DataFrame({"actual": actual, "reference": made.combine_first(bought).reindex(actual.index)})
        return sizes[sizes["reference"].fillna(0.0) != 0]

    @cached_property
    def size_ratio(self) -> float:
        """How many times the reference this economy is: the median over its lines, which one error cannot move."""
        ratios = (self.sizes["actual"] / self.sizes["reference"])[lambda ratio: ratio > 0]
        return float(ratios.median()) if len(ratios) else 1.0

    @cached_property
    def cells(self) -> pd.DataFrame:
        """Every cell, with its `reference` value, the value `expected` from that, and whether it is `reported`.

        The expected value is the reference's, scaled as the rest of the cell's line is. It is null where the
        reference does not have that line.
        """
        cells = with_lines(self.valued.estimates.cells)
        reference = self.reference[[*KEY, "value"]].rename(columns={"value": "reference"})
        cells = cells.merge(reference, on=KEY, how="left")
        cells["reported"] = ~cells["source"].isin([REFERENCE, RESIDUAL, DUMMY, ESTIMATED])
        known = cells["reference"].notna()
        line = [cells["table_name"], cells["owner"]]
        ratio = (cells["value"] / cells["reference"]).where(lambda ratio: ratio > 0)
        # A category's total is often just the sum of its cells, error included, so it takes their median ratio.
        typical = ratio.groupby(line).transform("median").where(ratio.groupby(line).transform("count") > 2)
        by_output = figures_of(cells["owner"], self.sizes["actual"] / self.sizes["reference"])
        factor = by_output.where(is_among(cells["owner"], self.codes.industries.index), typical).fillna(self.size_ratio)
        # A reference of commodities alone says nothing of wages or taxes.
        is_primary = cells["item"].isin(self.codes.primary_inputs.index)
        covered = known.groupby(line).transform("any") & (~is_primary | (known & is_primary).any())
        return cells.assign(expected=(cells["reference"].fillna(0.0) * factor).where(covered))

    def standout(self, about: str, errors: pd.Series) -> pd.Series:
        """Errors by commodity or by industry, as multiples of what the noise in their cells would explain.

        Many small cells average out their errors, and a few large ones do not. So each error is first divided by
        the root of the sum of its line's squared cells. Alterability may or may not tell how noisy a cell is, so
        an error must stand out both with those weights and without them.
        """
        cells, multiples = self.cells[self.cells["source"] != RESIDUAL], []
        line = cells["item" if about == "commodity" else "owner"]
        # Even a locked cell was measured with some error.
        for weights in (cells["alterability"].clip(lower=0.01), 1.0):
            noise = (cells["value"] ** 2 * weights).groupby(line).sum().reindex(errors.index, fill_value=0.0) ** 0.5
            deviations = (errors.abs() / noise.where(noise > 0, errors.abs())).fillna(0.0)
            multiples.append(deviations / usual_deviation(deviations, prior=0.005, most=0.05))
        return np.minimum(*multiples)


def with_lines(cells: pd.DataFrame) -> pd.DataFrame:
    """With each cell's `owner`, the industry or category, and its `item`, the commodity or primary input."""
    made = cells["table_name"] == "make"
    return cells.assign(owner=cells["row"].where(made, cells["col"]), item=cells["col"].where(made, cells["row"]))
