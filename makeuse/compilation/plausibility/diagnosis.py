"""Trace an implausible commodity or industry to the figure, line or file that is probably at fault.

One wrong cell puts its commodity and its industry out by the same amount, and lies that far from the reference.
So each reported cell of a line is scored by how nearly those amounts match the line's own.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from makeuse.compilation.estimates import KEY, RESIDUAL
from makeuse.compilation.plausibility import plausibility_checks as checks
from makeuse.compilation.plausibility.cell_sources import cell_source, place, total_source
from makeuse.compilation.plausibility.evidence import Evidence
from makeuse.core.classifications import EXPORT_KINDS
from makeuse.core.errors import amount_text

# Two amounts match if the smaller is at least this share of the larger.
_ALIKE = 0.5
_BUYERS = {"household spending": ("households",), "exports": EXPORT_KINDS}
_SLIPS = {
    -1.0: "its sign may be reversed",
    10.0: "it may have a digit too many",
    0.1: "it may lack a digit",
    100.0: "it may have two digits too many",
    0.01: "it may lack two digits",
    1000.0: "it may be in another unit",
    0.001: "it may be in another unit",
}


class Trace(NamedTuple):
    """`cause` joins findings into one warning. `sentence` says where to look."""

    cause: str
    sentence: str = ""


def slip(value: float, likely: float, tolerance: float = 0.4) -> str:
    """The slip of the pen that would turn `likely` into about `value`, or nothing."""
    times = value / likely if likely else 0.0
    return next((text for f, text in _SLIPS.items() if times / f > 0 and abs(np.log(times / f)) < tolerance), "")


def _match(ours: pd.Series, theirs: pd.Series) -> pd.Series:
    """1 for equal amounts, less for unlike ones, and 0 beyond a factor of two or for opposite signs."""
    ratio = (theirs / ours).where(lambda ratio: ratio > 0)
    return np.minimum(ratio, 1 / ratio).where(lambda likeness: likeness >= _ALIKE, 0.0)


@dataclass(frozen=True, eq=False)
class Diagnosis:
    evidence: Evidence
    verdicts: pd.DataFrame

    def failed(self, *names: str) -> pd.DataFrame:
        return self.verdicts[~self.verdicts["passed"] & self.verdicts["check_name"].isin(names)]

    def named(self, code: str, *dimensions: str) -> str:
        frames = (self.evidence.codes.frame(dimension) for dimension in dimensions)
        title = next((frame.at[code, "title"] for frame in frames if code in frame.index), "")
        return code if title == code else f"{code} {title}".strip()

    def described(self, cell: Any) -> str:
        item = self.named(cell.item, "commodities", "primary_inputs")
        owner = self.named(cell.owner, "industries", "final_demand")
        return f"{item} made by {owner}" if cell.table_name == "make" else f"{item} in the column of {owner}"

    @cached_property
    def excess_use(self) -> dict[str, pd.Series]:
        """By how much each commodity's uses and each industry's inputs seem too high for its supply or output."""
        gaps, verdicts, excess = self.evidence.gaps, self.verdicts, {}
        for about, compared, alone, sign in (
            ("commodity", checks.IMPORTS_NEAR, (checks.IMPORTS_SPREAD, checks.IMPORTS_SIGN), 1),
            ("industry", checks.SURPLUS_NEAR, (checks.SURPLUS_RANGE,), -1),
        ):
            odd = self.failed(*(check.name for check in alone))
            residuals = pd.concat([verdicts[verdicts["check_name"] == compared.name], odd]).drop_duplicates("code")
            absorbed = sign * residuals.set_index("code")["amount"]
            excess[about] = absorbed.sub(gaps[gaps["kind"] == about].set_index("code")["gap"], fill_value=0.0)
        return excess

    @cached_property
    def wrong_unit(self) -> str:
        """The extract that is furthest from the others' unit. It explains everything else."""
        odd = self.failed(checks.UNITS.name)
        # Against output, every extract looks wrong if the outputs are.
        odd = odd[odd["against"] != "output"] if (odd["against"] != "output").any() else odd
        return place(self.evidence.inputs, odd.at[np.log(odd["measure"]).abs().idxmax(), "code"]) if len(odd) else ""

    def of_cell(self, cell: Any) -> str:
        """The cause that a cell stands for: its line if that is wrong as a whole, or else its commodity."""
        whole = cell.owner in self._odd_lines.index and not self._holds_the_excess(cell)
        is_commodity = cell.item in self.evidence.codes.commodities.index
        return f"commodity {cell.item}" if is_commodity and not whole else f"industry {cell.owner}"

    def of_line(self, about: str, code: str) -> Trace:
        excess = float(self.excess_use[about].get(code, 0.0))
        cells = self.evidence.cells
        own = cells[(cells["item" if about == "commodity" else "owner"] == code) & (cells["source"] != RESIDUAL)]
        # How much too high each cell would have to be, to explain it all.
        own = own.assign(error=np.where(own["table_name"] == "use", excess, -excess))
        return (
            self._missing_margins(about, code, excess)
            or self._margins_of_another(about, code, excess)
            or self._one_cell(about, own)
            or self._odd_line(own)
            or self._absent_cell(about, code, excess)
            or self._missing_source(about, excess)
            or Trace(f"{about} {code}", self._largest(own))
        )

    def of_size(self, line: Any) -> Trace:
        """For an industry or category whose total is far from the reference's."""
        cells = self.evidence.cells
        table = "make" if line.about == "industry" else "use"
        own = cells[(cells["owner"] == line.code) & (cells["table_name"] == table) & cells["reported"]]
        for cell in own.itertuples():
            if self._holds_the_excess(cell):
                return Trace(self.of_cell(cell), self._likeliest(cell, line.amount))
        source, hint = total_source(self.evidence, line.code), slip(line.actual, line.expected)
        found = f"It comes from {source}{f'; {hint}' * bool(hint)}." if source else "No extract reports it."
        return Trace(f"industry {line.code}", found)

    @cached_property
    def _odd_lines(self) -> pd.DataFrame:
        return self.failed(checks.SCALE_FACTORS.name).set_index("code")

    def _holds_the_excess(self, cell: Any) -> bool:
        """Whether one reported cell accounts for all that its line's total is out by."""
        side = "make" if cell.owner in self.evidence.codes.industries.index else "use"
        own = cell.value - np.nan_to_num(cell.reference) * self.evidence.size_ratio
        share = own / self._odd_lines.at[cell.owner, "amount"]
        return bool(cell.reported and cell.table_name == side and 0.8 < share < 1.25)

    def _one_cell(self, about: str, own: pd.DataFrame) -> Trace | None:
        own = own[own["reported"]]
        likely = own["value"] - own["error"]
        crossing = (
            own["owner"].map(self.excess_use["industry"])
            if about == "commodity"
            else own["item"].map(self.excess_use["commodity"])
        ).astype(float) * np.where(own["table_name"] == "use", 1, -1)
        slips = np.array([bool(slip(value, right, 0.06)) for value, right in zip(own["value"], likely, strict=True)])
        odd = self.failed(checks.CELLS_NEAR.name)["line"]
        flagged = (own["table_name"] + " " + own["row"] + " / " + own["col"]).isin(odd)
        score = _match(own["error"], own["value"] - own["expected"]) * (1 + flagged) + _match(own["error"], crossing)
        # Among many cells, some would fit a slip by chance. One that alone fits is evidence enough.
        score += _ALIKE * slips / max(slips.sum(), 1)
        # A purchase cannot be too high by much more than itself.
        score = score.where(
            (own["error"] <= 1.5 * own["value"]) | (own[["value", "expected"]] < 0).any(axis=1) | slips, 0
        )
        if not (score >= _ALIKE).any():
            return None
        cell = next(own.loc[[score.idxmax()]].itertuples())
        return Trace(self.of_cell(cell), self._likeliest(cell, cell.error))

    def _likeliest(self, cell: Any, error: float) -> str:
        likely, expected = cell.value - error, np.nan_to_num(cell.expected)
        # The amount out is rough where a residual hid it, so the reference has the last word.
        trusted = not expected or _ALIKE <= likely / expected <= 1 / _ALIKE
        hint = (slip(cell.value, likely, 0.25) if trusted else "") or slip(cell.value, expected)
        return (
            f"Look first at {self.described(cell)}, {amount_text(cell.value)}, from "
            f"{cell_source(self.evidence, cell, error)}: {hint or f'it may be too {_side(error)}'}."
        )

    def _odd_line(self, own: pd.DataFrame) -> Trace | None:
        """An industry or category of the wrong size puts out all that it makes and buys."""
        reference = self.evidence.reference
        for line in self._odd_lines.sort_values("amount", key=abs, ascending=False).itertuples():
            shares = [
                cells.loc[(cells["owner"] == line.Index) & cells["item"].isin(own["item"]), "value"].abs().sum() * scale
                for cells, scale in ((own, 1.0), (reference, self.evidence.size_ratio))
            ]
            if abs(shares[0] - shares[1]) >= _ALIKE * own["error"].abs().max():
                name = self.named(line.Index, "industries", "final_demand")
                return Trace(f"industry {line.Index}", f"The size of {name} would explain it.")
        return None

    def _absent_cell(self, about: str, code: str, excess: float) -> Trace | None:
        """A figure that the reference has and no extract reports."""
        cells, reference = self.evidence.cells, self.evidence.reference
        side = "item" if about == "commodity" else "owner"
        both = reference[reference[side] == code].merge(cells.loc[cells[side] == code, KEY], "left", indicator=True)
        absent = both[both["_merge"] == "left_only"].assign(value=lambda own: own["value"] * self.evidence.size_ratio)
        score = _match(
            absent["value"], pd.Series(np.where(absent["table_name"] == "use", -excess, excess), absent.index)
        )
        if not score.any():
            return None
        cell = next(absent.loc[[score.idxmax()]].itertuples())
        found = f"No extract reports {self.described(cell)}, though {self.evidence.reference_name} has it."
        return Trace(f"{about} {code}", found)

    def _missing_margins(self, about: str, code: str, excess: float) -> Trace | None:
        """Without margins their suppliers lack buyers, and goods seem to be bought in excess."""
        suppliers = set(self.evidence.codes.margins["goes_to"]) & set(self.evidence.codes.commodities.index)
        if (
            about != "commodity"
            or not suppliers
            or len(self.evidence.valued.rates)
            or (code in suppliers) != (excess < 0)
        ):
            return None
        return Trace("margins", "The project has margins, but no `margins` extract gives any: is it missing?")

    def _missing_source(self, about: str, excess: float) -> Trace | None:
        """Too few buyers, where a whole kind of final demand is empty."""
        cells, codes = self.evidence.cells, self.evidence.codes
        for what, kinds in _BUYERS.items() if about == "commodity" and excess < 0 else ():
            categories = codes.of_kind("final_demand", *kinds)
            if len(categories) and not cells.loc[cells["owner"].isin(categories), "value"].any():
                return Trace(f"industry {categories[0]}", f"No extract reports any {what}: is a file missing?")
        return None

    def _margins_of_another(self, about: str, code: str, excess: float) -> Trace | None:
        """A wrong purchase has wrong margins, which put out the commodity that supplies them."""
        margins, goes_to = self.evidence.valued.accounts.margins, self.evidence.codes.margins["goes_to"]
        if about != "commodity" or code not in goes_to.to_numpy():
            return None
        borne = margins[margins["margin"].map(goes_to) == code].groupby("commodity")["value"].sum()
        bought = self.evidence.valued.accounts.use.loc[borne.index].clip(lower=0).sum(axis=1)
        warned = self.verdicts.loc[~self.verdicts["passed"] & (self.verdicts["about"] == about), "code"]
        carried = (self.excess_use[about] * borne / bought).dropna() / excess
        carried = carried[carried.index.isin(warned) & ~carried.index.isin(goes_to) & (carried >= _ALIKE / 2)]
        if carried.empty:
            return None
        good = carried.idxmax()
        return Trace(self.of_line(about, good).cause, f"It supplies margins on {self.named(good, 'commodities')}.")

    def _largest(self, own: pd.DataFrame) -> str:
        """Without better evidence: the largest figure of the line in each table."""
        parts = [
            f"{self.described(cell)} ({amount_text(cell.value)}, from {cell_source(self.evidence, cell, cell.error)})"
            for cell in own.sort_values("value", key=abs, ascending=False).drop_duplicates("table_name").itertuples()
        ]
        return f"Its largest figures are {' and '.join(parts)}." if parts else ""


def _side(error: float) -> str:
    return "high" if error > 0 else "low"
