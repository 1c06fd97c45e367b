"""Accounts at a level of the classifications. Every total is unchanged."""

from collections.abc import Iterable, Mapping

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.classifications import EXPORT_KINDS, INVENTORY_KINDS, Classifications
from makeuse.core.errors import RefusalError, listed, suggestion
from makeuse.core.kinds import BROAD, ON_PRODUCTS
from makeuse.core.schemas.account_tables import MARGINS

DETAIL = "detail"

# The classifications that label the tables, each with the kind of a group whose members differ.
MIXED_KIND = {"commodities": "ordinary", "industries": "ordinary", "final_demand": "other", "primary_inputs": "other"}

# Kinds that the models treat alike, so that a group of them is still one kind. A group of commodities that holds
# scrap or non-competing imports beside others is an ordinary commodity, with its own output and import share.
_TREATED_AS = {
    "commodities": {"scrap": "ordinary", "non_competing": "ordinary"},
    "industries": {},
    "final_demand": {"investment": "other", "government": "other"},
    "primary_inputs": {"supplementary_labour_income": "wages"},
}
# The nearest kind for a group that joins some of these.
_NEAREST_KIND = {
    INVENTORY_KINDS: "inventories",
    EXPORT_KINDS: "exports",
    ("wages", "supplementary_labour_income"): "wages",
    ("product_taxes", "other_taxes", "subsidies"): "other_taxes",
}

# Each code's group, by classification.
Grouping = Mapping[str, pd.Series]


def aggregate(accounts: Accounts, level: str) -> Accounts:
    """The accounts at a named level. `detail` gives them back as they are."""
    return accounts if level == DETAIL else regroup(accounts, grouping(accounts.classifications, level))


def grouping(classifications: Classifications, level: str) -> Grouping:
    """Each code's parent at a level. At `detail`, a code is its own parent."""
    known = (DETAIL, *classifications.levels)
    if level not in known:
        raise RefusalError(f"There is no level '{level}'. The levels are {listed(known)}.{suggestion(level, known)}")
    if level == DETAIL:
        return {name: classifications.frame(name).index.to_series() for name in MIXED_KIND}
    groups = {name: classifications.parents(name, level) for name in MIXED_KIND}
    for one, other in (("industries", "final_demand"), ("commodities", "primary_inputs")):
        if shared := sorted({*groups[one]} & {*groups[other]}):
            raise RefusalError(
                f"At level {level}, classifications/{one} and classifications/{other} both use {listed(shared)}. "
                f"They share a side of the Use table, so give them different codes in level_{level}."
            )
    return groups


def split_by_kind(classifications: Classifications, groups: Grouping) -> Grouping:
    """The groups that a model needs: one that joins kinds which the models tell apart is split into a part for each.

    Net exports `NX` become `NX (exports)` and `NX (imports)`. The ordinary part of a group keeps its code.
    """
    taken = {code for parents in groups.values() for code in parents}
    parts = {}
    for name, parents in groups.items():
        kinds = classifications.broad_kinds(name)[parents.index].replace(_TREATED_AS[name])
        kinds = kinds.mask(kinds.index.isin(classifications.of_kind(name, "product_subsidies")), "product_subsidies")
        split = (kinds.groupby(parents).transform("nunique") > 1) & (kinds != "ordinary")
        codes = [f"{parent} ({kind})" for parent, kind in zip(parents[split], kinds[split], strict=True)]
        while taken.intersection(codes):
            codes = [f"{code}_" for code in codes]
        parts[name] = parents.copy()
        parts[name][split] = codes
    return parts


def joined_kinds(classifications: Classifications, groups: Grouping) -> dict[str, list[str]]:
    """The groups that `split_by_kind` splits, each with its kinds. A model of tables summed to them would be wrong."""
    joined: dict[str, list[str]] = {}
    for name, parts in split_by_kind(classifications, groups).items():
        parents, kinds = groups[name], classifications.frame(name)["kind"]
        for parent in parents[parts != parents].unique():
            joined[parent] = sorted({*joined.get(parent, ()), *kinds[parents == parent]})
    return joined


def joined_kinds_warning(codes: Iterable[str]) -> str:
    return (
        f"Multipliers and leakages may be wrong, because several kinds are summed in {listed(codes)}, as exports and "
        "imports are in net exports. Import the detailed tables instead, or split those codes by kind."
    )


def regroup(accounts: Accounts, groups: Grouping) -> Accounts:
    """Sum the accounts into groups. A group that holds a null is null."""
    inputs = pd.concat([groups["commodities"], groups["primary_inputs"]])
    purchasers = pd.concat([groups["industries"], groups["final_demand"]])
    old = accounts.classifications
    new = Classifications(
        **{name: _grouped_codes(old.frame(name), groups[name], name) for name in MIXED_KIND},
        margins=old.margins[["title"]].assign(goes_to=old.margins["goes_to"].map(inputs), kind=old.margin_kinds),
    )
    margins = accounts.margins.assign(
        commodity=accounts.margins["commodity"].map(inputs), purchaser=accounts.margins["purchaser"].map(purchasers)
    )
    return Accounts(
        new,
        _summed(accounts.make, groups["industries"], groups["commodities"]),
        _summed(accounts.use, inputs, purchasers),
        _summed(accounts.use_purchasers, inputs, purchasers),
        MARGINS.conform(margins.groupby(list(MARGINS.key), as_index=False)["value"].sum(skipna=False)),
    )


def _summed(matrix: pd.DataFrame, rows: pd.Series, columns: pd.Series) -> pd.DataFrame:
    for parents in (rows, columns):
        matrix = matrix.loc[parents.index].groupby(parents.to_numpy(), sort=False).sum(skipna=False).T
    return matrix


def _grouped_codes(frame: pd.DataFrame, parents: pd.Series, dimension: str) -> pd.DataFrame:
    """A group of one keeps its member's title. The classifications give larger groups none, so their code serves."""
    members: dict[str, list[tuple[str, str]]] = {}
    for parent, title, kind in zip(parents[frame.index], frame["title"], frame["kind"], strict=True):
        members.setdefault(parent, []).append((title, kind))
    rows = [
        (group[0][0] if len(group) == 1 else parent, _common_kind({kind for _, kind in group}, dimension))
        for parent, group in members.items()
    ]
    return pd.DataFrame(rows, index=pd.Index(list(members), dtype=str), columns=["title", "kind"], dtype=str)


def _common_kind(kinds: set[str], dimension: str) -> str:
    if len(kinds) > 1 and kinds <= {*ON_PRODUCTS}:
        return "product_taxes"
    broad = {BROAD[dimension].get(kind, kind) for kind in kinds}
    if len(broad) == 1:
        return next(iter(kinds if len(kinds) == 1 else broad))
    return next((kind for alike, kind in _NEAREST_KIND.items() if broad <= {*alike}), MIXED_KIND[dimension])
