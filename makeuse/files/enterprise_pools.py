"""Give all the establishments of one owner one `enterprise`, however the census writes it.

The disclosure rules count enterprises, so an owner that passes for several would have its figures published.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from makeuse.core.errors import listed
from makeuse.core.schemas.disclosure_tables import HIDDEN_CELLS, WAIVERS
from makeuse.core.words import quoted
from makeuse.files.crosschecks import SourceTable
from makeuse.files.doubtful_waivers import DOUBTED
from makeuse.files.firm_names import is_ditto, is_filled_down, likely_name, sure_name
from makeuse.files.notices import MOST

_SETTLE = "Write the enterprise for every establishment, and its own name where it stands alone."


def with_dittos(census: SourceTable, is_released: bool) -> SourceTable:
    """A ditto mark under `enterprise` stands for the name above it."""
    rows, names = census.rows, census.rows["enterprise"]
    marked = names.isin([name for name in names.unique().tolist() if is_ditto(name)])
    if not marked.any():
        return census
    names = names.astype("str")
    above = names.mask(marked | (names == "")).ffill()
    has_owner = (names != "").groupby(rows["establishment"]).transform("any")
    unclear = marked & (above.isna() | ~has_owner.shift(fill_value=False))
    if is_released and unclear.any():
        message = (
            f"{quoted(names[unclear].iloc[0])} is a ditto mark, but the establishment above it names no enterprise. "
            f"A release could show one owner's figures, so this version has none. {_SETTLE}"
        )
        census.at(rows[unclear].iloc[0]).warn("unclear_owner", "ditto", message, rows["line"][unclear].iloc[0])
    if (read := marked & above.notna()).any():
        message = f"Under `enterprise`, {listed(map(quoted, names[read].unique()), 4)} was read as the name above it."
        census.at(rows[read].iloc[0]).note("ditto_marks", "enterprise", message, rows["line"][read].iloc[0])
    return replace(census, rows=rows.assign(enterprise=names.mask(read, above)))


def with_pooled_owners(
    extracts: Mapping[str, SourceTable | None], repeated: list[list[str]], joined: Mapping[str, list[str]]
) -> dict[str, SourceTable]:
    """The census, waivers and hidden cells with one name for each owner.

    Each list in `repeated` may be one plant. `joined` has the plants to which the frame gives one owner.
    """
    changed: dict[str, SourceTable] = {}
    pools: dict[str, list[str]] = {}
    if census := extracts.get("manufactures"):
        plants = census.establishments()
        doubtful = _pools(plants["enterprise"], repeated)
        pools = _pools(plants["enterprise"], [*repeated, *joined.values()]) if joined else doubtful
        first = {name: pool for pool, names in pools.items() for name in names}
        owners = plants["enterprise"].where(plants["enterprise"] != "", plants.index)
        pooled = owners.map(first).astype("str").where(owners.isin(list(first)), plants["enterprise"])
        _report_pools(census, doubtful, plants.assign(enterprise=owners))
        if frame := extracts.get("frame"):
            _report_holdings(frame, joined, owners)
        _report_blanks(census, plants.assign(enterprise=pooled))
        changed["manufactures"] = census.with_owners(pooled)
        if cells := extracts.get(HIDDEN_CELLS.name):
            known = {likely_name(name): first.get(name, name) for name in owners.unique().tolist()}
            known |= {name: first.get(name, name) for name in owners.unique().tolist()}
            names = cells.rows["enterprise"].map(lambda name: known.get(name) or known.get(likely_name(name), name))
            changed[HIDDEN_CELLS.name] = replace(cells, rows=cells.rows.assign(enterprise=names.astype("str")))
    if waivers := extracts.get(WAIVERS.name):
        changed[WAIVERS.name] = replace(waivers, rows=_pooled_waivers(waivers, pools))
    return changed


def _pools(enterprises: pd.Series, repeated: list[list[str]]) -> dict[str, list[str]]:
    """The names of each owner that has several, under the first of them."""
    owners = enterprises.where(enterprises != "", enterprises.index)
    names, written = owners.unique().tolist(), set(enterprises.tolist())
    # Commands that only read import this module, and SciPy is slow to load.
    from scipy.cluster.hierarchy import DisjointSet

    sets, seen = DisjointSet(names), dict[str, str]()
    for name in names:
        key = likely_name(name)
        # Establishments and enterprises are numbered apart.
        if name in written or re.search(r"[^\W\d]", key):
            sets.merge(seen.setdefault(key, name), name)
    for plants in repeated:
        for plant in plants[1:]:
            sets.merge(owners[plants[0]], owners[plant])
    members: dict[str, list[str]] = {}
    for name in names:
        members.setdefault(sets[name], []).append(name)
    return {own[0]: own for own in members.values() if len(own) > 1}


def _report_pools(census: SourceTable, pools: Mapping[str, list[str]], plants: pd.DataFrame) -> None:
    for pool in list(pools)[:MOST]:
        is_spelling = len({likely_name(name) for name in pools[pool]}) == 1
        why = "" if is_spelling else ", since establishments of theirs may be one"
        message = (
            f"{listed(map(quoted, pools[pool]))} were taken for one enterprise in the release{why}. If they are one, "
            "spell them alike. If not, give them names under `enterprise` that differ in a word or a number."
        )
        first = plants[plants["enterprise"] == pool].iloc[0]
        census.at(first).warn("owners_pooled", pool, message, first["line"])
    if len(pools) > MOST:
        census.notices.warn("owners_pooled", "", f"{len(pools) - MOST:,} more enterprises have several spellings.")


def _report_holdings(frame: SourceTable, joined: Mapping[str, list[str]], owners: pd.Series) -> None:
    """A frame that only settles a spelling joins no firms."""
    firms = {holding: owners[plants].unique().tolist() for holding, plants in joined.items()}
    holdings = [holding for holding, names in firms.items() if len({likely_name(name) for name in names}) > 1]
    for holding in holdings[:MOST]:
        message = (
            f"The frame joins {listed(map(quoted, firms[holding]))} under {quoted(holding)}, so they count as one "
            "enterprise in the release."
        )
        first = frame.rows[frame.rows["establishment"].isin(joined[holding])].iloc[0]
        frame.at(first).note("owners_joined_by_frame", holding, message, first["line"])
    if len(holdings) > MOST:
        frame.notices.note(
            "owners_joined_by_frame", "", f"The frame joins {len(holdings) - MOST:,} more sets of firms."
        )


def _report_blanks(census: SourceTable, plants: pd.DataFrame) -> None:
    for _, owners in plants["enterprise"].groupby(plants["file"]) if "file" in plants else [("", plants["enterprise"])]:
        if not is_filled_down(owners):
            continue
        above = owners.shift(fill_value="")
        plant = owners.index[(owners == "") & (above != "")][0]
        message = (
            f"The enterprise is blank for {quoted(plant)}, below {quoted(above[plant])}. That may mean the same owner, "
            f"but a blank is read as an enterprise of its own. A release could show one owner's figures, so this "
            f"version has none. {_SETTLE}"
        )
        census.at(plants.loc[plant]).warn("unclear_owner", "blank", message, plants.at[plant, "line"])


def _pooled_waivers(waivers: SourceTable, pools: Mapping[str, list[str]]) -> pd.DataFrame:
    """The waivers that apply. `Acme Inc` may be another firm than `Acme Ltd`, so a pool needs the waivers of both."""
    rows = waivers.rows
    likely = rows["enterprise"].map(likely_name)
    rows = rows[~likely.isin(likely[rows[DOUBTED]])].drop(columns=DOUBTED)
    sure = rows["enterprise"].map(sure_name)
    given = set(sure.tolist())
    for pool, names in pools.items():
        if given.isdisjoint(keys := [sure_name(name) for name in names]):
            continue
        own = rows.index.intersection(sure.index[sure.isin(keys)])
        if lacking := [name for name, key in zip(names, keys, strict=True) if key not in given]:
            for name, line in rows.loc[own[:1], ["enterprise", "line"]].itertuples(index=False):
                message = (
                    f"The waiver of {quoted(name)} was not applied, since its returns are pooled with those of "
                    f"{listed(map(quoted, lacking))}. Spell them alike in the census, or list each here."
                )
                waivers.notices.warn("doubtful_waiver", name, message, line)
            rows = rows.drop(index=own)
        else:
            rows.loc[own, "enterprise"] = pool
    return rows.drop_duplicates("enterprise").reset_index(drop=True)
