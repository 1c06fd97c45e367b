"""Find a group, plant, item or code that is the sum of others beside it, and so would be counted twice.

Arithmetic alone may be chance, and so may a name. Either gives a warning. With both, the rows are left out.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats, Integers
from makeuse.core.errors import listed
from makeuse.core.words import MAY_BE_TOTAL, is_total, plain, quoted
from makeuse.files.crosschecks import SourceTable
from makeuse.files.row_keys import row_keys

# For each extract: its figure, and the columns in which one name may sum others.
_SEARCHED = {
    "manufactures": ("value", ("establishment", "item")),
    "famex": ("average", ("item",)),
    "census_income": ("count", ("group", "earnings_class")),
    "other_income": ("value", ("group", "source")),
    "make": ("value", ("industry", "commodity")),
    "use": ("value", ("input", "purchaser")),
}
_LINES = ("establishment", "industry", "flow", "item", "group", "period", "source", "earnings_class", "kind")
_LINES_OF_CODES = ("industry", "commodity", "input", "purchaser")
_WHOLE = re.compile(
    r"(all|tous|toutes|todos|todas|ensemble|conjunto|whole|entire|every|both)(?!.*_(other|autres|otr[oa]s|outr[oa]s))"
    r"(_.*)?|.*_(combined|overall|confondue?s)"
)
# A quick sieve that lets every such name through.
_MAY_BE_WHOLE = MAY_BE_TOTAL + "|conj|whole|entire|every|both|comb|confon"
# Published averages and counts are rounded, so a sum is met only this nearly.
_TOLERANCE = 0.005
# With up to this many names, the parts may stand anywhere. With more, they stand next to their sum.
_FEW = 25


@dataclass(frozen=True)
class SummedName:
    """`parts` is empty where only the name suggests a sum. `rows` marks the rows that repeat their parts."""

    name: str
    parts: list[str]
    is_named: bool
    rows: Integers


def without_summed_names(
    extracts: Mapping[str, SourceTable | None], titles: Mapping[str, str]
) -> tuple[dict[str, SourceTable], dict[str, pd.DataFrame]]:
    """The extracts that lose rows, and those rows. `titles` gives the title of each code."""
    sound = {name: source for name, source in extracts.items() if source and source.is_sound}
    dropped: dict[str, list[int]] = {}
    if "households" in sound:
        dropped |= _household_groups(sound["households"], sound.get("famex"))
    for name in sound.keys() & _SEARCHED.keys():
        (figure, columns), coded = _SEARCHED[name], name in ("make", "use")
        rows = sound[name].rows.drop(index=dropped[name]) if dropped.get(name) else sound[name].rows
        for column in columns:
            keys = [key for key in (_LINES_OF_CODES if coded else _LINES) if key in rows and key != column]
            for found in summed_names(rows, column, keys, figure, titles if coded else {}):
                if _report(found, column, sound[name], rows, may_drop=not coded):
                    dropped.setdefault(name, []).extend(rows.index[found.rows])
    gone = {name: sound[name].rows.loc[sorted({*index})] for name, index in dropped.items() if index}
    kept = {name: sound[name].rows.drop(index=rows.index).reset_index(drop=True) for name, rows in gone.items()}
    return {name: replace(sound[name], rows=rows) for name, rows in kept.items()}, gone


def warn_of_summed_names(returns: SourceTable) -> None:
    """A described survey's money must all be accounted for, so nothing is left out of it on a guess."""
    figure, columns = _SEARCHED["manufactures"]
    for column in columns:
        keys = [key for key in _LINES if key in returns.rows and key != column]
        for found in summed_names(returns.rows, column, keys, figure, {}):
            _report(found, column, returns, returns.rows, may_drop=False)


def _household_groups(households: SourceTable, famex: SourceTable | None) -> dict[str, list[int]]:
    """A group is a sum if its families are, and its spending on each item too."""
    counts = households.rows
    parts = [counts.assign(item="", amount=counts["families"], table="households", at=counts.index)]
    if famex:
        families = famex.rows["group"].map(counts.groupby("group")["families"].first()).astype(float)
        parts.append(famex.rows.assign(amount=famex.rows["average"] * families, table="famex", at=famex.rows.index))
    rows = pd.concat(parts, ignore_index=True)
    keys = [key for key in ("item", "period") if key in rows]
    dropped: dict[str, list[int]] = {"households": [], "famex": []}
    for found in summed_names(rows.fillna(dict.fromkeys(keys, "")), "group", keys, "amount", {}):
        repeated = rows.iloc[found.rows]
        # Its families are still needed for any item that only the whole group reports.
        if len(repeated) < (rows["group"] == found.name).sum():
            repeated = repeated[repeated["table"] == "famex"]
        if len(repeated) and _report(found, "group", households, rows, may_drop=True):
            for table, own in repeated.groupby("table"):
                dropped[table] += own["at"].tolist()
    return dropped


def _report(found: SummedName, column: str, source: SourceTable, rows: pd.DataFrame, may_drop: bool) -> bool:
    """Whether the rows are to be left out."""
    what, line = f"The {column.replace('_', ' ')} {quoted(found.name)}", rows["line"].iloc[found.rows[0]]
    said = (
        f"{what} is the sum of {listed(map(quoted, found.parts), 4)}"
        if found.parts
        else f"{what} is named like a total"
    )
    if found.parts and found.is_named and may_drop:
        source.notices.note("total_left_out", found.name, f"{said}, and was left out wherever it repeats them.", line)
        return True
    message = f"{said}, but was used like the others. If it is a total, remove its rows, or they count twice."
    if "file" in rows:
        message = message.replace("remove its rows", "say so in the description with `sum_of` or [keep]")
    source.at(rows.iloc[found.rows[0]]).warn("possible_total", found.name, message, line)
    return False


def summed_names(
    rows: pd.DataFrame, column: str, keys: list[str], figure: str, titles: Mapping[str, str]
) -> list[SummedName]:
    """The names in `column` whose figure is the sum of other names' in the lines that `keys` identify."""
    labels, distinct = pd.factorize(rows[column])
    names, labels = pd.Index(distinct).astype("str"), labels.astype(np.int32)
    if len(names) < 3:
        return []
    if column == "establishment":
        industries = np.zeros(len(names), np.int32)
        industries[labels] = pd.factorize(rows["industry"], sort=True)[0]
        order = np.argsort(industries, kind="stable")
        names, labels = names[order], np.argsort(order).astype(np.int32)[labels]
    lines = _dense(row_keys(rows[key] for key in keys))
    search = _SumSearch(labels, lines, rows[figure].fillna(0.0).to_numpy(float), np.argsort(labels, kind="stable"))
    described = pd.Index([titles.get(name, name) for name in names.tolist()]) if titles else names
    named = {int(i) for i in np.flatnonzero(described.str.contains(_MAY_BE_WHOLE)) if _is_total_name(described[i])}
    found: dict[int, SummedName] = {}
    # A total may stand beside subtotals, and shows once those are set aside.
    for _ in range(3):
        before = len(found)
        for whole, parts in search.candidates(np.setdiff1d(np.flatnonzero(names != ""), list(found))):
            if whole not in found and found.keys().isdisjoint(parts.tolist()):
                repeated = search.repeated_rows(whole, parts, least=1 if whole in named else 3 if titles else 2)
                if len(repeated):
                    found[whole] = SummedName(names[whole], names[parts].tolist(), whole in named, repeated)
        if len(found) == before:
            break
    if column in ("group", "earnings_class") and len(named) < len(names) - 1:
        for whole in sorted(named - found.keys()):
            own = search.rows_of(whole)
            if len(own := own[np.isin(lines[own], lines[labels != whole])]):
                found[whole] = SummedName(names[whole], [], True, own)
    return list(found.values())


def _dense(keys: Integers) -> Integers:
    """Numbered from 0 with none left out."""
    return np.asarray(pd.factorize(keys)[0], np.int32)


def _is_total_name(name: str) -> bool:
    return is_total(name, loosely=True) or bool(_WHOLE.fullmatch(plain(name)))


@dataclass(frozen=True, eq=False)
class _SumSearch:
    """Each row's name and line, as numbers, and its figure. `order` sorts the rows by name."""

    labels: Integers
    lines: Integers
    values: Floats
    order: Integers

    @cached_property
    def starts(self) -> Integers:
        return np.concatenate([[0], np.cumsum(np.bincount(self.labels))])

    def rows_of(self, label: int) -> Integers:
        return self.order[self.starts[label] : self.starts[label + 1]]

    def candidates(self, names: Integers) -> Iterator[tuple[int, Integers]]:
        """Each name with a run of others that may be its parts."""
        sizes = np.bincount(self.labels, self.values)[names]
        if len(names) <= _FEW:
            yield from self._any_runs(names)
            return
        running = np.concatenate([[0.0], np.cumsum(sizes)])
        order, at = np.argsort(running), np.arange(len(names))
        for wanted, edge in ((running[:-1] - sizes, at), (running[1:] + sizes, at + 1)):
            right = np.searchsorted(running[order], wanted).clip(1, len(order) - 1)
            gaps = np.abs(running[order][[right - 1, right]] - wanted)
            end = order[right - 1 + gaps.argmin(axis=0)]
            low, high = np.minimum(end, edge), np.maximum(end, edge)
            fits = (gaps.min(axis=0) < _TOLERANCE / 25 * np.abs(sizes)) & (high - low > 1) & ((at < low) | (at >= high))
            yield from ((int(names[i]), names[low[i] : high[i]]) for i in np.flatnonzero(fits))

    def _any_runs(self, names: Integers) -> Iterator[tuple[int, Integers]]:
        """A name is compared only in the lines where others stand too, since it may have some to itself."""
        shared = np.bincount(self.lines)[self.lines] > 1
        for whole in names.tolist():
            own = np.zeros(self.lines.max() + 1, bool)
            own[self.lines[self.rows_of(whole)]] = True
            sizes = np.bincount(self.labels, self.values * (shared & own[self.lines]))
            others = names[(names != whole) & (sizes[names] != 0)]
            running = np.concatenate([[0.0], np.cumsum(sizes[others])])
            fits = np.abs(running - running[:, None] - sizes[whole]) < _TOLERANCE * abs(sizes[whole])
            yield from ((whole, others[low:high]) for low, high in np.argwhere(np.triu(fits, 2)))

    def repeated_rows(self, whole: int, parts: Integers, least: int) -> Integers:
        """The rows of `whole` that its parts add up to, if all do that have parts and at least `least` have several."""
        own, theirs = self.rows_of(whole), np.concatenate([self.rows_of(part) for part in parts])
        lines, place = np.unique(self.lines[np.concatenate([own, theirs])], return_inverse=True)
        mine, place = place[: len(own)], place[len(own) :]
        sums, counts = (
            np.bincount(place, w, len(lines))[mine] for w in (self.values[theirs], self.values[theirs] != 0)
        )
        values, has_parts = self.values[own], np.isin(mine, place)
        agrees = np.abs(values - sums) <= _TOLERANCE * np.abs(values)
        # Small figures may be out by their rounding, but prove nothing then.
        rounded = np.abs(values - sums) <= np.minimum((counts + 1) / 2, 0.05 * np.abs(values))
        if (has_parts & ~agrees & ~rounded).any() or (agrees & (counts > 1)).sum() < least:
            return own[:0]
        if least > 1:
            # Parts that are all in proportion to the whole show one coincidence, however many lines there are.
            totals = np.bincount(mine, values, len(lines))[place]
            shares = pd.Series(self.values[theirs] / np.where(totals == 0, np.nan, totals)).groupby(self.labels[theirs])
            if not (shares.max() - shares.min() > _TOLERANCE).any() or has_parts.mean() < 0.5:
                return own[:0]
        return own[has_parts]
