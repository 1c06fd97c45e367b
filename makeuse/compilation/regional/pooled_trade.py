"""A regionalised project's trade is worked out anew in each build, so that local figures end in trade."""

from dataclasses import replace

import pandas as pd

from makeuse.compilation.estimates import KEY, REFERENCE, RESIDUAL, new_cells
from makeuse.compilation.regional.supply_pool import (
    fictive_changes,
    overlap,
    pool_market,
    shortages,
    trade_within_nation,
)
from makeuse.compilation.valuation.producers_prices import Valued
from makeuse.core.classifications import EXPORT_KINDS
from makeuse.core.errors import Problem, RefusalError
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import to_matrix
from makeuse.core.schemas.regional_tables import SUPPLY_POOL
from makeuse.core.settings.regional_settings import Regionalized

# Whatever is still left for the balancer falls on estimated trade long before it falls on the region's own use.
TRADE_ALTERABILITY = 1e4
_NOISE = 1e-12


def with_pooled_trade(inputs: Inputs, valued: Valued) -> tuple[Valued, pd.Series]:
    """The estimates with each commodity closed by trade, and all imports of those whose exports pass their supply."""
    codes = valued.estimates.classifications
    sold, bought = categories = _categories(inputs)
    pool = inputs.extract(SUPPLY_POOL.name).set_index("commodity").reindex(codes.commodities.index)
    pool = pool.fillna({"retained": 1.0, "re_exported": 0.0})
    valued = _with_fictive_output(_without_estimates(valued, categories))
    cells = valued.estimates.of("use")
    is_given = {code: pool.index.isin(cells.loc[cells["col"] == code, "row"]) for code in categories}
    valued = _with_trade_abroad(valued, pool, categories)

    accounts = valued.accounts
    market = pool_market(accounts, pool["re_exported"], categories)
    net = market["supply"] - market["demand"]
    exports, imports = trade_within_nation(market, _retained(inputs, valued, market, pool["retained"]))
    exports = exports.mask(is_given[bought], net - accounts.final[bought])
    imports = imports.mask(is_given[sold], accounts.final[sold] - net)
    is_traded = ~pool.index.isin(codes.of_kind("commodities", "fictive"))
    least = _NOISE * market.abs().max(axis=1)
    added = []
    for code, sign, amounts in ((sold, 1, exports), (bought, -1, imports)):
        wanted = amounts[is_traded & ~is_given[code] & (amounts > least)]
        added.append(new_cells("use", wanted.index, code, sign * wanted, RESIDUAL, TRADE_ALTERABILITY))
    valued = replace(valued, estimates=valued.estimates.with_cells(*added))
    every = valued.accounts.final[codes.of_kind("final_demand", "imports")].sum(axis=1) + market["re_exported"]
    own = cells.loc[cells["col"].isin(codes.of_kind("final_demand", *EXPORT_KINDS)) & ~_is_estimated(cells), "row"]
    return valued, every[every.index.isin(own)]


def _categories(inputs: Inputs) -> tuple[str, str]:
    named = inputs.settings.regionalized or Regionalized()
    for kind, code in (("exports", named.exports), ("imports", named.imports)):
        if code not in inputs.classifications.of_kind("final_demand", kind):
            message = f"`supply_pool` needs a category of kind {kind}, and '{code}' is none. Name one as `{kind}`"
            raise RefusalError(Problem(f"{message} under [regionalized].", "makeuse.toml"))
    return named.exports, named.imports


def _is_estimated(cells: pd.DataFrame) -> pd.Series:
    return (cells["source"] == REFERENCE) & (cells["ledger_lines"] == "")


def _with(valued: Valued, cells: pd.DataFrame) -> Valued:
    return replace(valued, estimates=replace(valued.estimates, cells=cells.reset_index(drop=True)))


def _without_estimates(valued: Valued, categories: tuple[str, str]) -> Valued:
    """Estimated trade within the nation is at producers' prices, so the margins on it go too."""
    cells, rates = valued.estimates.cells, valued.rates
    is_old = (cells["table_name"] == "use") & cells["col"].isin(categories) & _is_estimated(cells)
    old = pd.MultiIndex.from_frame(cells.loc[is_old, KEY[1:]])
    kept = rates[~pd.MultiIndex.from_frame(rates[["commodity", "purchaser"]]).isin(old)]
    return replace(_with(valued, cells[~is_old]), rates=kept.reset_index(drop=True))


def _with_fictive_output(valued: Valued) -> Valued:
    """A fictive commodity is not traded: its industry makes what the region buys."""
    cells = valued.estimates.cells
    if valued.estimates.classifications.of_kind("industries", "fictive").empty:
        return valued
    change = fictive_changes(valued.accounts, shortages(valued.accounts))
    industry = cells["row"].where(cells["table_name"] == "make", cells["col"])
    return _scaled(valued, (1 + industry.map(change).astype(float)).where(_is_estimated(cells)))


def _scaled(valued: Valued, factor: pd.Series) -> Valued:
    cells = valued.estimates.cells
    factor = factor.where((factor - 1).abs() > _NOISE, 1.0)
    return _with(valued, cells.assign(value=cells["value"] * factor, first=cells["first"] * factor))


def _with_trade_abroad(valued: Valued, pool: pd.DataFrame, categories: tuple[str, str]) -> Valued:
    """Estimated exports abroad keep their share of output, and imports theirs of use, as far as there is room."""
    estimates, final = valued.estimates, valued.accounts.final
    codes, cells = estimates.classifications, estimates.cells
    market = pool_market(valued.accounts, pool["re_exported"], categories)
    controlled = {code for table, _, columns in estimates.blocks() if table == "use" for code in columns}
    is_open = (cells["table_name"] == "use") & _is_estimated(cells) & cells["row"].isin(pool.index)
    factor, is_trade = pd.Series(1.0, cells.index), pd.Series(data=False, index=cells.index)
    for flow, kinds, base, room in (
        ("exports", EXPORT_KINDS, "made", market["available"] - final[categories[0]]),
        ("imports", ("imports",), "used", market["used"] + final[categories[1]]),
    ):
        own = market[flow] - market["re_exported"]
        growth = (market[base] / pool[base]).where(pool[base] > 0, 1.0).clip(lower=0)
        has_figure = (final[list(categories)] != 0).any(axis=1)
        wanted = (own * growth).clip(upper=room.clip(lower=0).where(has_figure))
        ratio = ((wanted + market["re_exported"]) / market[flow]).where((own > 0) & (market[flow] > 0), 1.0)
        here = is_open & cells["col"].isin(codes.of_kind("final_demand", *kinds))
        factor = factor.mask(here & ~cells["col"].isin(controlled), cells["row"].map(ratio).astype(float))
        is_trade |= here
    # Trade within the nation takes a gap first. Trade abroad gives way where the region's own figures fix that.
    yielding = cells["alterability"].mask(is_trade, TRADE_ALTERABILITY / 10)
    return _scaled(_with(valued, cells.assign(alterability=yielding)), factor)


def _retained(inputs: Inputs, valued: Valued, market: pd.DataFrame, retained: pd.Series) -> pd.Series:
    """What a buyer is known to import, beyond the estimate, is bought outside and not pressed on other buyers."""
    rows = inputs.extract("imported_use").dropna(subset="value")
    if (rows := rows[rows["input"] != ""]).empty:
        return retained
    axes, most = (market.index, valued.estimates.classifications.purchasers), overlap(market)
    given = to_matrix(rows.assign(value=rows["value"].abs()), "input", "purchaser", *axes)
    purchases = valued.accounts.use.loc[axes] * to_matrix(rows.assign(value=1.0), "input", "purchaser", *axes)
    estimated = purchases.sum(axis=1) * retained * most / market["used"]
    more = (purchases - given).sum(axis=1) - estimated
    return (retained + more / most).where((most > 0) & (market["used"] > 0), retained).clip(0, 1)
