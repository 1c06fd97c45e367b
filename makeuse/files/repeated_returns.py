"""Find what a survey may count twice: an establishment under two names, and items that are parts or deductions."""

import math
import re
from collections.abc import Callable, Collection

import pandas as pd

from makeuse.core.errors import listed
from makeuse.core.words import quoted
from makeuse.files.crosschecks import SourceTable
from makeuse.files.firm_names import likely_name, likely_plant
from makeuse.files.notices import MOST
from makeuse.files.unit_words import folded

# Returns agree by chance unless they have this many different figures.
_FIGURES = 3
# More returns than this that agree were imputed, or are equal parts of one total.
_COPIES = 3
_PART = re.compile(
    r"\b(of which|thereof|o/w|dont|del? (l[oa]s? )?cual(es)?|d[oa]s? qua(l|is))\b|^\W*(memo|incl(uding)?)\b"
)
_DEDUCTION = re.compile(r"(^\W*|[:(] ?)(less|minus|deduct|moins|menos)\b(?! (than|de|que)\b|-)|^\(-\)")


def repeated_establishments(
    census: SourceTable, frame: pd.DataFrame, mends: Callable[[pd.DataFrame], pd.Series]
) -> tuple[list[list[str]], dict[str, str]]:
    """The sets of establishments that are most likely to have one owner, and each certain copy's original.

    Any other set that may be one establishment is warned of. `mends` says which plants' returns may be changed.
    """
    rows = census.rows
    plants = census.establishments()
    alike, equal = _alike_in_name(plants), _equal_in_figures(rows, len(plants))
    if not (alike or equal):
        return [], {}
    copies = _copies(plants, equal, frame, mends(plants))
    alike, equal = _without(alike, copies), _without(equal, copies)
    named = {name for names in alike for name in names}
    equal = [names for names in equal if not named.issuperset(names)]
    sizes = rows["value"].abs().where(rows["flow"] != "exports").groupby(rows["establishment"]).sum()
    found = [(names, "differ only in spelling") for names in alike] + [
        (names, "have the same figures") for names in equal
    ]
    found.sort(key=lambda case: -sizes[case[0][1:]].sum())
    for names, how in found[:MOST]:
        message = (
            f"The establishments {listed(map(quoted, names), 4)} {how}, and each was counted. If they are one, keep "
            "one return under one name."
        )
        line, amount = plants.at[names[1], "line"], sizes[names[1:]].sum()
        census.at(plants.loc[names[1]]).warn("repeated_establishment", names[1], message, line, amount)
    if rest := found[MOST:]:
        message = f"{len(rest):,} smaller establishments may be repeated too."
        census.notices.warn("repeated_establishment", "", message, None, sum(sizes[n[1:]].sum() for n, _ in rest))
    unowned = [names for names in equal if len(names) == 2 and (plants.loc[names, "enterprise"] == "").any()]
    return alike + unowned, copies


def _without(sets: list[list[str]], copies: Collection[str]) -> list[list[str]]:
    left = ([name for name in names if name not in copies] for names in sets)
    return [names for names in left if len(names) > 1]


def _copies(plants: pd.DataFrame, equal: list[list[str]], frame: pd.DataFrame, mends: pd.Series) -> dict[str, str]:
    """Of returns with the same figures, those that the frame does not know beside one that it does.

    Without a frame, a firm may have split its figures equally among its plants, so its names must be alike too.
    """
    copies, known = {}, set(frame["establishment"].tolist())
    for names in equal:
        original = next((name for name in names if name in known), names[0])
        for name in names:
            is_alike = likely_plant(name) == likely_plant(original)
            is_alike &= plants.at[name, "industry"] == plants.at[original, "industry"]
            if name != original and name not in known and mends[name] and (original in known or is_alike):
                copies[name] = original
    return copies


def _alike_in_name(plants: pd.DataFrame) -> list[list[str]]:
    """Two firms may each have a `Plant 1`, and two industries each a number 1."""
    keys = pd.Series([likely_plant(name) for name in plants.index.tolist()], plants.index, dtype="str")
    alike = plants.assign(key=keys)[keys.duplicated(keep=False)]
    found: list[list[str]] = []
    for (key, _), own in alike.groupby(["key", alike["industry"].where(~alike["key"].str.contains("[a-z]"), "")]):
        owners = own["enterprise"].map(likely_name)
        parts = [own] if owners[owners != ""].nunique() < 2 else [part for _, part in own.groupby(owners)]
        found += [part.index.tolist() for part in parts if key and len(part) > 1]
    return found


def _equal_in_figures(rows: pd.DataFrame, count: int) -> list[list[str]]:
    rows = rows[rows["value"] != 0]
    hashes = pd.util.hash_pandas_object(rows[["flow", "item", "value"]], index=False)
    prints = hashes.groupby(rows["establishment"], sort=False).sum()
    prints = prints[prints.map(prints.value_counts()).between(2, _COPIES)]
    figures = rows[rows["establishment"].isin(prints.index)].groupby("establishment")["value"].unique()
    # The larger the census, the more digits two small returns may share by chance.
    least = max(6.0, 4 + 2 * math.log10(max(count, 1)))

    def is_telling(name: str) -> bool:
        digits = sum(len(f"{abs(value):.12g}".replace(".", "").lstrip("0")) for value in figures[name])
        return len(figures[name]) >= _FIGURES and digits >= least

    return [own.index.tolist() for _, own in prints.groupby(prints, sort=False) if is_telling(own.index[0])]


def check_parts(survey: SourceTable, amounts: pd.Series) -> None:
    """Warn of items such as `of which bread` and `less returns`. `amounts` has the money of each row."""
    rows = survey.rows
    items = {item: folded(item) for item in rows["item"].unique().tolist()}
    parts = [item for item, text in items.items() if _PART.search(text)]
    deductions = [item for item, text in items.items() if _DEDUCTION.search(text)]
    for item in [*(parts if len(parts) < len(items) else ()), *deductions][:MOST]:
        added = amounts[(rows["item"] == item) & ((amounts > 0) if item in deductions else (amounts != 0))]
        if added.empty:
            continue
        message = f"The item {quoted(item)} " + (
            "is named like a deduction, but was added to the rest. If it is one, make its figures negative."
            if item in deductions
            else "is named like a part of another, but was added to it. Remove it, or take it out of the other."
        )
        first = rows.loc[added.index[0]]
        survey.at(first).warn("part_added", item, message, first["line"], added.abs().sum())
