"""The returns of all business surveys, as the steps from file to cell hand them on."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.core.code_columns import with_text

MADE = ("shipments", "inventory_change")
QUESTION = ["industry", "flow", "item"]
# A plant's `status`. Others stand for one that is silent. One that is gone was never part of the survey.
USED, SILENT, GONE = "used", "silent", "gone"
_NEW_LINE = {"reported": np.nan, "used": np.nan, "rule": "", "flow_weight": 1.0}
_NEW_FLAGS = dict.fromkeys(("imputed", "decided", "kept"), False)
_NAMES = ("flow", "item", "rule", "file")


@dataclass(frozen=True, eq=False)
class Returns:
    """`plants` is indexed by establishment, and `lines` has a row for each of their figures.

    A line has the value `reported` and the one `used`, either of which is NaN while it is missing, and the `rule`
    that changed it. No rule changes a line that a person `decided`, and none questions one that was `kept`.
    Texts in `lines` are categorical, as there may be millions.
    """

    plants: pd.DataFrame
    lines: pd.DataFrame

    @cached_property
    def _places(self) -> Integers:
        names = self.lines["establishment"].cat
        return np.asarray(self.plants.index.get_indexer(names.categories).astype(np.int32)[names.codes.to_numpy()])

    @property
    def used(self) -> Floats:
        return np.asarray(self.lines["used"].to_numpy())

    def flows(self, *names: str) -> Flags:
        return self._named("flow", names)

    def items(self, names: Iterable[str]) -> Flags:
        return self._named("item", names)

    def _named(self, column: str, names: Iterable[str]) -> Flags:
        texts, wanted = self.lines[column].array, set(names)
        return np.asarray(np.array([name in wanted for name in texts.categories.tolist()], bool)[texts.codes])

    def on_lines(self, by_plant: pd.Series) -> Any:
        """Each line's establishment's figure."""
        return by_plant.reindex(self.plants.index).to_numpy()[self._places]

    def per_plant(self, values: Any, among: Flags) -> pd.Series:
        """The sum of some lines' values, or NaN where an establishment has none."""
        values = np.broadcast_to(np.asarray(values, float), among.shape)
        among = among & ~np.isnan(values)
        places, count = self._places[among], len(self.plants)
        sums = np.bincount(places, values[among], count)
        return pd.Series(np.where(np.bincount(places, minlength=count) > 0, sums, np.nan), self.plants.index)

    def has(self, among: Flags) -> pd.Series:
        return pd.Series(np.bincount(self._places[among], minlength=len(self.plants)) > 0, self.plants.index)

    def total(self, *flows: str) -> pd.Series:
        return self.per_plant(self.used, self.flows(*flows))

    def text_on_lines(self, column: str) -> pd.Categorical:
        return pd.Categorical(self.plants[column])[self._places]

    @cached_property
    def questions(self) -> tuple[Integers, pd.DataFrame]:
        """A number for each line's industry, flow and item, and the table of what the numbers stand for."""
        parts = [self.text_on_lines("industry"), self.lines["flow"].array, self.lines["item"].array]
        shape = [max(len(part.categories), 1) for part in parts]
        numbers, found = pd.factorize(np.ravel_multi_index([part.codes for part in parts], shape), sort=True)
        names = zip(QUESTION, parts, np.unravel_index(found, shape), strict=True)
        table = pd.DataFrame({name: part.categories[codes] for name, part, codes in names}, dtype="str")
        return numbers.astype(np.int32), table

    def with_plants(self, **columns: Any) -> "Returns":
        return self._same_lines(plants=self.plants.assign(**columns))

    def changed(self, among: Flags, used: Any, rule: str, **flags: bool) -> "Returns":
        """With other values in some lines. `used` is a number, or has one for every line."""
        if not among.any():
            return self
        rules = self.lines["rule"]
        rules = rules if rule in rules.cat.categories else rules.cat.add_categories(rule)
        lines = self.lines.assign(used=np.where(among, used, self.used), rule=rules.mask(among, rule))
        return self._same_lines(lines=lines).marked(among, **flags)

    def filled(self, among: Flags, used: Floats) -> "Returns":
        """With imputed values in some lines, which keep the rule that struck them out."""
        return self._same_lines(lines=self.lines.assign(used=np.where(among, used, self.used))).marked(
            among, imputed=True
        )

    def marked(self, among: Flags, **flags: bool) -> "Returns":
        columns = {name: np.where(among, flag, self.lines[name]) for name, flag in flags.items()}
        return self._same_lines(lines=self.lines.assign(**columns))

    def set_aside(self, plants: pd.Series, status: str, rule: str) -> "Returns":
        """Without the figures of the plants that are marked true."""
        if not plants.any():
            return self
        left = self.changed(self.on_lines(plants), 0.0, rule, imputed=False)
        return left.with_plants(status=self.plants["status"].mask(plants, status))

    def with_missing(self, wanted: pd.DataFrame) -> "Returns":
        """With a line, still without a value, for each establishment, flow and item of `wanted`."""
        if wanted.empty:
            return self
        added = wanted[["establishment", "flow", "item"]].assign(**_NEW_LINE, **_NEW_FLAGS)
        added = added.join(self.plants[["line", "file"]], on="establishment")
        kinds = self.lines.dtypes.to_dict()
        for name in _NAMES:
            kinds[name] = pd.CategoricalDtype(kinds[name].categories.union(added[name].unique()))
        return Returns(self.plants, pd.concat([self.lines.astype(kinds), added.astype(kinds)], ignore_index=True))

    def described(self, among: Flags) -> pd.DataFrame:
        """Some lines in plain text, with their industry and file."""
        lines = with_text(self.lines[among], ("establishment", *_NAMES))
        return lines.join(self.plants["industry"], on="establishment")

    def _same_lines(self, **parts: pd.DataFrame) -> "Returns":
        other = replace(self, **parts)
        other.__dict__.update({name: self.__dict__[name] for name in ("_places", "questions") if name in self.__dict__})
        return other


def new_returns(plants: pd.DataFrame, rows: pd.DataFrame, flow_weight: Floats) -> Returns:
    """`rows` are those of `manufactures`. They are put in one order, so that the file's cannot change a digit."""
    names = {name: _in_order(rows[name]) for name in ("establishment", "flow", "item")}
    order = np.lexsort([rows["line"].to_numpy(), *(names[name].codes for name in reversed(names))])
    values = rows["value"].to_numpy(float)[order]
    lines = pd.DataFrame({name: column[order] for name, column in names.items()}).assign(
        reported=values,
        used=values,
        rule=pd.Categorical.from_codes(np.zeros(len(rows), np.int8), pd.Index([""], dtype="str")),
        flow_weight=flow_weight[order],
        **_NEW_FLAGS,
        line=rows["line"].to_numpy(np.int32)[order],
    )
    # Where a survey's files are joined, an establishment's lines stand in several.
    only = pd.Categorical(plants["file"][:1])[np.zeros(len(rows), np.int8)]
    lines["file"] = pd.Categorical(rows["file"])[order] if "file" in rows else only
    lines["establishment"] = lines["establishment"].cat.set_categories(plants.index.sort_values())
    return Returns(plants.sort_index(), lines)


def _in_order(texts: pd.Series) -> pd.Categorical:
    named = pd.Categorical(texts)
    return named.reorder_categories(named.categories.sort_values())
