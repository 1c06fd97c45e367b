"""Make the regions add up to a national table, in one balance that keeps each region's own identities."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing import System, solve
from makeuse.core.accounts import Accounts
from makeuse.core.classifications import EXPORT_KINDS
from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity, residuals
from makeuse.core.matrices import to_cells
from makeuse.models.interregional.economies import Economies

ADDS_UP = Identity("regions_add_up_to_nation", "The regions' cells add up to the national table's, trade being net.")
BALANCED = Identity(
    "joint_tables_balance", "After the joint balance, each region's commodities and industries balance."
)

_KEY = ["table_name", "row", "col"]
_AMONG = "(trade among the regions)"


def balance_jointly(economies: Economies, national: Accounts) -> tuple[Economies, dict[str, list[Finding]]]:
    """The regions with new tables at producers' prices, and the findings by region."""
    _require_same_codes(economies, national)
    traded = _traded(economies, national)
    targets = _cells(national)
    targets = targets[~_in(targets, traded)]
    cells = pd.concat(
        [_cells(each.accounts).assign(region=r) for r, each in economies.members.items()], ignore_index=True
    )
    cells = _seeded(cells.assign(own=cells["value"]), targets, economies)
    among = _first_among(economies, national)
    system = _system(economies, national, cells, targets, among)
    settings = economies.settings.balancing
    try:
        values = solve(system, "entropy", max_steps=settings.max_steps).values.to_numpy()
    except RefusalError as refusal:
        heading = f"The regions cannot be made to add up to {economies.settings.regions.national}."
        raise RefusalError(heading, *refusal.problems) from None
    cells = cells.assign(value=values[: len(cells)])
    make, use = (cells[cells["table_name"] == name] for name in ("make", "use"))
    balanced = with_tables(
        economies,
        make.rename(columns={"row": "industry", "col": "commodity"}),
        use.rename(columns={"row": "input", "col": "purchaser"}),
    )
    if among is not None:
        balanced = replace(balanced, among=pd.Series(values[len(cells) :], among.index))
    return balanced, _findings(cells, economies)


def with_tables(economies: Economies, make: pd.DataFrame, use: pd.DataFrame) -> Economies:
    """The same regions with these cells, which have a `region`, in place of their own."""
    members = {}
    for region, economy in economies.members.items():
        tables = {"make": make[make["region"] == region], "use": use[use["region"] == region]}
        members[region] = replace(economy, accounts=Accounts.from_tables(economy.accounts.classifications, tables))
    return replace(economies, members=members)


def measure_joint(economies: Economies, national: Accounts) -> dict[Identity, pd.DataFrame]:
    """Measured on the finished tables, apart from the solver."""
    traded, tables = _traded(economies, national), {r: each.accounts for r, each in economies.members.items()}
    cells = pd.concat([*map(_cells, tables.values()), _cells(national).assign(value=lambda own: -own["value"])])
    cells = cells.assign(col=cells["col"].mask(_in(cells, traded), "(net trade)"), size=cells["value"].abs())
    sums = cells.groupby(_KEY)[["value", "size"]].sum(skipna=False)
    gaps, sizes = {}, {}
    for region, own in tables.items():
        rows, columns = own.use.loc[own.make.columns], own.use[own.make.index]
        gaps[region, "commodity"] = own.commodity_output - rows.sum(axis=1, skipna=False)
        gaps[region, "industry"] = own.industry_output - columns.sum(skipna=False)
        sizes[region, "commodity"] = own.make.abs().sum() + rows.abs().sum(axis=1)
        sizes[region, "industry"] = own.make.abs().sum(axis=1) + columns.abs().sum()
    return {ADDS_UP: residuals(sums["value"], sums["size"]), BALANCED: residuals(pd.concat(gaps), pd.concat(sizes))}


def _require_same_codes(economies: Economies, national: Accounts) -> None:
    name, c = economies.settings.regions.national, national.classifications
    for region, own in [(name, c), *((r, e.accounts.classifications) for r, e in economies.members.items())]:
        if len(own.dummies("commodities")):
            raise RefusalError(
                f"{region} has suppressed cells under dummy codes, so its cells cannot be added up with the others'. "
                'Set `treatment = "estimate"` under [suppressed], or remove `national` from [regions].'
            )
        if odd := [*own.inputs.symmetric_difference(c.inputs), *own.purchasers.symmetric_difference(c.purchasers)]:
            raise RefusalError(
                f"{region} and {name} were built with different codes: {listed(odd)}. Build all regions again."
            )


def _cells(accounts: Accounts) -> pd.DataFrame:
    tables = {"make": accounts.make, "use": accounts.use}
    return pd.concat(
        [to_cells(t, "row", "col").assign(table_name=name) for name, t in tables.items()], ignore_index=True
    )


def _traded(economies: Economies, national: Accounts) -> tuple[pd.Index, pd.Index]:
    """The commodities, and the categories in which the regions have trade that the nation has not."""
    c, kinds = national.classifications, (*EXPORT_KINDS, "imports")
    named = economies.interregional(national, *kinds)
    return c.commodities.index, named if len(named) else c.of_kind("final_demand", *kinds)


def _in(cells: pd.DataFrame, block: tuple[pd.Index, pd.Index]) -> pd.Series:
    return (cells["table_name"] == "use") & cells["row"].isin(block[0]) & cells["col"].isin(block[1])


def _seeded(cells: pd.DataFrame, targets: pd.DataFrame, economies: Economies) -> pd.DataFrame:
    """First estimates for national cells that no region has, shared by line size, since balancing keeps zeros."""
    signed = [frame.assign(sign=np.sign(frame["value"])) for frame in (targets, cells)]
    found = signed[0].merge(signed[1][[*_KEY, "sign"]].drop_duplicates(), "left", indicator=True)
    lacking = found.loc[found["_merge"] == "left_only", [*_KEY, "value"]]
    if lacking.empty:
        return cells
    sizes = cells["value"].abs().groupby([_owner(cells), cells["region"]]).sum().unstack(fill_value=0.0)
    weights = sizes.reindex(index=_owner(lacking), columns=economies.regions).fillna(sizes.sum())
    shares = weights.div(weights.sum(axis=1), axis=0)
    seeds = [lacking.assign(region=r, value=lacking["value"] * shares[r].to_numpy()) for r in economies.regions]
    both = pd.concat([cells, *seeds]).groupby(["region", *_KEY], as_index=False, sort=False)
    return both.agg(value=("value", "last"), own=("own", "sum"))


def _owner(cells: pd.DataFrame) -> pd.Series:
    return cells["row"].where(cells["table_name"] == "make", cells["col"]).rename("owner")


def _first_among(economies: Economies, national: Accounts) -> pd.Series | None:
    """Each commodity's trade among the regions, where no categories hold it: as reported, or what the nation lacks."""
    if economies.settings.regions.interregional_categories:
        return None
    c = national.classifications
    if any(each.trade is not None for each in economies.members.values()):
        return pd.Series(economies.flows(economies.reported).sum(axis=(1, 2)), economies.commodities)
    beyond = sum((each.accounts.final for each in economies.members.values()), -national.final)
    exports, imports = (beyond[c.of_kind("final_demand", *kinds)].sum(axis=1) for kinds in (EXPORT_KINDS, ["imports"]))
    return ((exports - imports) / 2).clip(lower=0.0)


def _system(
    economies: Economies, national: Accounts, cells: pd.DataFrame, targets: pd.DataFrame, among: pd.Series | None
) -> System:
    """Net trade needs no constraint: it adds up once every other cell does and every table balances."""
    c, traded = national.classifications, _traded(economies, national)
    made = cells["table_name"] == "make"
    commodity, owner, sign = cells["col"].where(made, cells["row"]), _owner(cells), np.where(made, 1.0, -1.0)
    terms = [
        _terms("commodity " + commodity + " in " + cells["region"], sign)[commodity.isin(c.commodities.index)],
        _terms("industry " + owner + " in " + cells["region"], sign)[owner.isin(c.industries.index)],
        _terms(_national_names(cells), 1.0)[~_in(cells, traded)],
    ]
    totals = [pd.Series(targets["value"].to_numpy(), _national_names(targets))]
    unknowns = cells.set_index(["region", *_KEY])[["value"]]
    if among is not None:
        categories = c.of_kind("final_demand", *EXPORT_KINDS)
        extra = pd.Series(among.index, len(cells) + np.arange(len(among)))
        terms += [
            _terms("national exports of " + commodity, 1.0)[_in(cells, (traded[0], categories))],
            _terms("national exports of " + extra, -1.0),
        ]
        totals.append(national.final[categories].sum(axis=1).add_prefix("national exports of "))
        labels = pd.MultiIndex.from_product([[""], ["use"], among.index, [_AMONG]], names=unknowns.index.names)
        unknowns = pd.concat([unknowns, pd.DataFrame({"value": among.to_numpy()}, labels)])
    every = pd.concat(terms)
    line, names = pd.factorize(every["name"])
    return System(
        unknowns,
        pd.concat(totals).reindex(names, fill_value=0.0).to_frame("target"),
        sparse.csr_array((every["weight"].to_numpy(), (line, every.index.to_numpy())), (len(names), len(unknowns))),
    )


def _terms(names: pd.Series, weights: np.ndarray | float) -> pd.DataFrame:
    return pd.DataFrame({"name": names, "weight": weights})


def _national_names(cells: pd.DataFrame) -> pd.Series:
    return "national " + cells["table_name"] + " (" + cells["row"] + ", " + cells["col"] + ")"


def _findings(cells: pd.DataFrame, economies: Economies) -> dict[str, list[Finding]]:
    settings, found = economies.settings.balancing, {}
    for region, own in cells.groupby("region"):
        moves, before = own["value"] - own["own"], own["own"].abs()
        sizeable = moves.abs() >= settings.sizeable * own.loc[own["table_name"] == "make", "value"].sum()
        large = own[sizeable & (moves.abs() > settings.large_move * before)]
        moved = float(moves.abs().sum())
        summary = f"Adding up to the nation moved {region}'s cells by {moved / (before.sum() or 1):.2%} of their value."
        found[str(region)] = [Finding("joint_balance", str(region), moved, summary)] + [
            Finding(
                "joint_large_move",
                f"{cell.row} / {cell.col}",
                cell.value - cell.own,
                f"Adding up to the nation moved {region}'s {cell.table_name} ({cell.row}, {cell.col}) from "
                f"{amount_text(cell.own)} to {amount_text(cell.value)}.",
            )
            for cell in large.itertuples()
        ]
    return found
