"""The rules that makeuse puts to every return, and the record of how the returns fared under each."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags, Floats
from makeuse.core.identities import Judge
from makeuse.core.schemas.survey_tables import EDIT_COUNTS
from makeuse.surveys.plant_returns import USED, Returns

RULES = {
    "repeated_line": "No row repeats another.",
    "repeated_return": "No return is a copy of another.",
    "whole_year": "A figure that is added from several rows lacks no period, and none of them is missing.",
    "remainder": "A remainder is its total less the parts, as those were corrected.",
    "unit_slip": "A return is not 100, 1,000 or a million times too large or too small.",
    "sign": "Shipments, exports and purchases of goods, services and labour are not negative.",
    "answered": "No figure is missing.",
    "both_sides": "A return has both output and purchases.",
    "output_to_size": "Output for the establishment's size is within the bounds of its industry.",
    "output_to_last": "The change in output since the last return is within the bounds of its industry.",
    "output_in_stratum": "Without a size or a last return, output is within the bounds of its stratum.",
    "purchases_to_output": "Purchases for the output are within the bounds of the industry.",
    "item_share": "An item's share of output is within the bounds of the industry.",
    "item_to_last": "The change in an item's share since the last return is within the bounds of the industry.",
    "usual_item": "A large purchase that nearly all the industry makes, or that the last return had, is not left out.",
    "inventories": "A change in inventories, for the output, is within the bounds of the industry.",
    "nil_return": "An establishment with a size, or a last return, has some output.",
    "exports_within_shipments": "Exports are no more than shipments.",
}
_FAILURE = {
    **dict.fromkeys(("establishment", "flow", "item", "rule", "file"), "str"),
    **{"value": "float64", "expected": "float64", "amount": "float64", "line": "int64"},
    **{"is_grave": "bool", "is_mended": "bool"},
}
_NO_FAILURES = pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in _FAILURE.items()})


def failures_table(*parts: pd.DataFrame) -> pd.DataFrame:
    """`amount` is the money in doubt, unweighted. A failure `is_grave` if the figure can hardly be right."""
    return pd.concat([_NO_FAILURES, *parts], ignore_index=True)


@dataclass(eq=False)
class EditRecord:
    """Puts each rule to the judge, which in a build is Great Expectations, and keeps the counts and the failures."""

    judge: Judge
    counts: list[pd.DataFrame] = field(default_factory=list)
    failures: list[pd.DataFrame] = field(default_factory=list)

    def test(self, rule: str, measure: Any, surveys: Any, most: float = 1.0, description: str = "") -> Flags:
        """Where a measure is more than `most` from zero. One that is NaN could not be tested, and does not fail."""
        measure = np.asarray(measure, float)
        missing, failed = np.isnan(measure), np.zeros(len(measure), bool)
        if not missing.all():
            failed[self.judge.beyond(rule, measure, most)] = True
        elif not description:
            return failed
        surveys = pd.Categorical(surveys)
        counts = {
            name: np.bincount(surveys.codes[among], minlength=len(surveys.categories))
            for name, among in {"passed": ~failed & ~missing, "failed": failed, "missing": missing}.items()
        }
        about = {"survey": surveys.categories, "rule": rule, "description": description or RULES[rule]}
        self.counts.append(pd.DataFrame(about | counts))
        return failed

    def test_plants(self, rule: str, returns: Returns, measure: pd.Series, most: float = 1.0) -> pd.Series:
        plants = returns.plants
        return pd.Series(self.test(rule, measure.reindex(plants.index), plants["survey"], most), plants.index)

    def test_lines(self, rule: str, returns: Returns, measure: Floats, among: Flags, most: float = 1.0) -> Flags:
        failed = np.zeros(len(among), bool)
        failed[among] = self.test(rule, measure[among], returns.text_on_lines("survey")[among], most)
        return failed

    def add_plants(self, rule: str, returns: Returns, failed: pd.Series, flow: str | pd.Series, **columns: Any) -> None:
        """Failures of whole returns or flows. `columns` has value, expected, is_grave and is_mended, by plant."""
        if failed.any():
            plants = returns.plants[["file", "line"]].assign(**{"rule": rule, "flow": flow, "item": "", **columns})
            self.add_rows(plants[failed.reindex(plants.index, fill_value=False)].reset_index())

    def add_lines(self, rule: str, returns: Returns, failed: Flags, **columns: Any) -> None:
        """The same for lines, whose value is the one used."""
        if failed.any():
            own = {name: column[failed] if np.ndim(column) else column for name, column in columns.items()}
            self.add_rows(returns.described(failed).rename(columns={"used": "value"}).assign(rule=rule, **own))

    def add_rows(self, rows: pd.DataFrame) -> None:
        gap = (rows["value"].fillna(0.0) - rows["expected"].fillna(0.0)).abs()
        self.failures.append((rows if "amount" in rows else rows.assign(amount=gap))[list(_FAILURE)].astype(_FAILURE))

    def continued(self, judge: Judge) -> "EditRecord":
        return EditRecord(judge, [*self.counts], [*self.failures])

    def count_table(self, returns: Returns) -> pd.DataFrame:
        """The rules that applied to at least one figure of a survey."""
        if not self.counts:
            return EDIT_COUNTS.empty()
        keys = ["survey", "rule"]
        counts = pd.concat(self.counts).groupby([*keys, "description"], as_index=False).sum()
        mended = failures_table(*self.failures).query("is_mended").join(returns.plants["survey"], on="establishment")
        counts = counts.join(mended.groupby(keys).size().rename("changed"), on=keys).fillna({"changed": 0})
        return counts[(counts["passed"] + counts["failed"] > 0) | ~counts["rule"].isin(list(RULES))]


def tested_lines(returns: Returns) -> Flags:
    """The figures that rules may question. A unit slip that was not mended would fail them all."""
    plants = returns.plants
    is_open = returns.on_lines((plants["status"] == USED) & ~plants["has_slip"])
    return np.asarray(is_open & ~returns.lines["kept"].to_numpy() & ~np.isnan(returns.used))


def may_change(returns: Returns) -> Flags:
    return np.asarray(returns.on_lines(returns.plants["mend"]) & ~returns.lines["decided"].to_numpy())
