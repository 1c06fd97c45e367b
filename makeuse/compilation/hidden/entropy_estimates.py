"""Estimate each suppressed cell from the totals, the identities and the reference.

The estimate is the table of least entropy from a first guess, with the visible cells held. Totals are all but
binding: rounded ones need not agree, and what they leave open goes to the balancer.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing import System, solve
from makeuse.compilation.estimates import ESTIMATED, KEY, Estimates
from makeuse.compilation.hidden.hidden_system import HiddenSystem, hidden_system
from makeuse.compilation.hidden.hidden_totals import Line, hidden_lines, known_amounts, unknown_totals
from makeuse.compilation.hidden.own_products import own_products, pairs_hold
from makeuse.compilation.signs import may_be_negative
from makeuse.compilation.valuation.margin_rates import RATE_KEY, margin_rates, net_margins
from makeuse.core.classifications import SUPPLY_KINDS
from makeuse.core.errors import amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.outcome import Outcome

# Estimated cells give way before reported ones when the balancer closes what rounding left.
_ALTERABILITY = 100.0
# How much likelier an industry is to make its own commodity than another, and to buy it.
_OWN_COMMODITY = {"make": 300.0, "use": 5.0}
_RESTARTS = 6
_MARGIN_ROUNDS = 30


def fill_hidden(estimates: Estimates, reference: pd.DataFrame, unit: float) -> Outcome[Estimates]:
    """`reference` has the reference table's cells, if any. `unit` is the last printed digit."""
    hidden = estimates.cells["value"].isna()
    pattern = estimates.cells[KEY].merge(reference, on=KEY, how="left")["value"].set_axis(hidden.index)[hidden]
    rates = margin_rates(estimates)
    amounts = known_amounts(estimates, net_margins(estimates, rates), unit)
    guess = _first_guess(estimates, amounts, pattern)
    filled = _with_values(estimates, guess)
    # A margin given for a whole commodity has a rate only once its buyers are known, so the two settle together.
    for _ in range(_MARGIN_ROUNDS):
        used = held_rates(rates, margin_rates(filled))
        system = hidden_system(estimates, used, amounts, unit)
        values = _fitted(estimates, system, guess, pattern)
        filled = _with_values(estimates, values)
        if np.allclose(used["rate"], held_rates(rates, margin_rates(filled), used)["rate"], rtol=1e-10, atol=0):
            break
    findings = _open_totals(estimates, system, amounts, pattern) + _findings(estimates, values)
    return Outcome(filled, findings=tuple(findings))


def held_rates(held: pd.DataFrame, fresh: pd.DataFrame, like: pd.DataFrame | None = None) -> pd.DataFrame:
    """The fresh rates, except that a margin given as a value on a hidden cell stays an amount."""
    rates = pd.concat([held[held["amount"] != 0], fresh]).drop_duplicates(RATE_KEY).sort_values(RATE_KEY)
    return rates if like is None else like[RATE_KEY].merge(rates, how="left").fillna({"rate": 0.0, "amount": 0.0})


def _with_values(estimates: Estimates, values: pd.Series) -> Estimates:
    cells = estimates.cells.copy()
    cells.loc[values.index, ["source", "alterability"]] = [ESTIMATED, _ALTERABILITY]
    cells.loc[values.index, "value"] = cells.loc[values.index, "first"] = values
    return replace(estimates, cells=cells)


def _first_guess(estimates: Estimates, amounts: dict[Line, float], pattern: pd.Series) -> pd.Series:
    """The reference's value where there is one; otherwise the cell's row times its column, over the whole table."""
    cells, codes = estimates.cells, estimates.classifications
    hidden = cells[cells["value"].isna()]
    guess = pd.Series(1.0, hidden.index)
    pairs = own_products(codes.industries.index, codes.commodities.index)
    pairs = pairs if pairs_hold(pairs, estimates.of("make")) else set()
    for table, own in hidden.groupby("table_name"):
        sizes = {}
        for axis in ("row", "col"):
            lines = estimates.of(table).assign(value=lambda c: c["value"].abs()).groupby(axis)["value"].sum()
            sizes[axis] = lines + [abs(amounts.get(Line(table, axis, code), 0.0)) for code in lines.index]
        whole = sizes["row"].sum() or 1.0
        rows, columns = (own[axis].map(sizes[axis]).clip(lower=1e-6 * whole) for axis in ("row", "col"))
        paired = pd.MultiIndex.from_frame(own[["row", "col"] if table == "make" else ["col", "row"]]).isin(pairs)
        size = rows * columns / whole * np.where(paired, _OWN_COMMODITY[table], 1.0)
        known = pattern[own.index].dropna().abs()
        if len(known):
            total = sum(abs(v) for line, v in amounts.items() if (line.table, line.axis) == (table, "row"))
            # What the reference lacks is most likely new and small.
            size = known.reindex(own.index).fillna(
                (0.1 * size * known.sum() / size[known.index].sum()).clip(upper=known.median())
            )
            size *= (total or size.sum()) / size.sum()
        guess[own.index] = size
    in_use = hidden["table_name"] == "use"
    supply = hidden["col"].isin(codes.of_kind("final_demand", *SUPPLY_KINDS))
    subsidy = hidden["row"].isin(codes.of_kind("primary_inputs", "subsidies"))
    return guess.where(~((in_use & (supply | subsidy) & pattern.isna()) | (pattern < 0)), -guess)


def _fitted(estimates: Estimates, system: HiddenSystem, guess: pd.Series, pattern: pd.Series) -> pd.Series:
    """Entropy keeps signs, so a cell whose sign is in doubt is the sum of a positive and a negative part."""
    codes, cells = estimates.classifications, estimates.cells.loc[guess.index]
    stocks = (cells["table_name"] == "use") & cells["col"].isin(codes.of_kind("final_demand", "inventories"))
    doubt = np.where(stocks, np.where(pattern.isna(), 1.0, 0.3), 0.0)
    values = least_entropy(system, guess, doubt)
    if (system.closable & system.unmet(values.to_numpy())).any():
        system = system.leaving_surplus(values.to_numpy())
        values = least_entropy(system, guess, doubt)
    for allowed in (may_be_negative(estimates)[guess.index].to_numpy(), True):
        unmet = system.unmet(values.to_numpy())
        if not unmet.any():
            break
        doubt = np.where((doubt == 0) & allowed & (abs(system.coefficients).T @ unmet > 0), 1e-3, doubt)
        values = least_entropy(system, guess, doubt)
    return values


def least_entropy(system: HiddenSystem, guess: pd.Series, doubt: np.ndarray) -> pd.Series:
    """The cells nearest to `guess` that meet the system. `doubt` is the weight of each cell's other sign."""
    count, lines, split = len(guess), len(system.targets), np.flatnonzero(doubt)
    scale = float(np.median(guess.abs()))
    # Each total gets two tiny slack variables, one of each sign, so that rounded totals need not agree exactly.
    slack = sparse.eye_array(lines)
    matrix = sparse.hstack([system.coefficients, system.coefficients[:, split], slack, slack], "csr")
    specks = np.full(lines, 1e-6 * scale)
    parts = np.concatenate([guess.to_numpy(), -(guess.to_numpy() * doubt)[split], specks, -specks])
    # Where rounded totals disagree, a long line gives way before a block of a few cells.
    looseness = np.clip(system.rounding / (system.rounding.max(initial=0.0) or 1.0), 0.01, 1) ** 0.25
    alterability = np.concatenate(
        [np.ones(count + len(split)), np.tile(np.where(system.closable, 0.8, 0.5 * looseness), 2)]
    )
    totals = pd.DataFrame({"target": system.targets}, system.names)
    # Solving again from the last answer, with the slack reset, shrinks any slack that was not needed.
    for _ in range(_RESTARTS):
        start = np.concatenate([parts[: -2 * lines or None], specks, -specks])
        cells = pd.DataFrame({"value": start, "alterability": alterability})
        parts = solve(System(cells, totals, matrix)).values.to_numpy()
        if np.abs(parts[len(parts) - 2 * lines :].reshape(2, -1).sum(axis=0)).max(initial=0.0) <= 1e-12 * scale:
            break
    values = parts[:count] + np.bincount(split, parts[count : count + len(split)], count)
    return pd.Series(np.where(np.abs(values) < 1e-9 * scale, 0.0, values), guess.index)


def _open_totals(
    estimates: Estimates, system: HiddenSystem, amounts: dict[Line, float], pattern: pd.Series
) -> list[Finding]:
    """Refuse cells that have neither a total nor a reference, and name the lines whose totals are unknown."""
    missing = [line for line in hidden_lines(estimates) if line not in amounts]
    covered = abs(system.coefficients[system.anchors]).sum(axis=0) > 0
    loose = estimates.cells.loc[pattern.index[~covered & pattern.isna()]]
    if len(loose):
        lines = {Line(c.table_name, axis, getattr(c, axis)) for c in loose.itertuples() for axis in ("row", "col")}
        raise unknown_totals([line for line in missing if line in lines])
    message = f"No total is known for {listed(missing)}, so the estimates there rest on other totals or the reference."
    return [Finding("total_unknown", missing[0].code, 0.0, message)] if missing else []


def _findings(estimates: Estimates, values: pd.Series) -> list[Finding]:
    cells = estimates.cells.loc[values.index].assign(value=values)
    findings = [
        Finding(
            "suppressed_cells",
            table,
            own.sum(),
            f"{len(own):,} suppressed cells of {table} were estimated at {amount_text(own.sum())} in all. "
            f"In `changes` their source is `{ESTIMATED}`.",
        )
        for table, own in cells.groupby("table_name")["value"]
    ]
    return findings + [
        Finding(
            "negative_hidden",
            f"{c.row} / {c.col}",
            c.value,
            f"{c.table_name} ({c.row}, {c.col}) is estimated below zero.",
        )
        for c in cells[(values < 0) & ~may_be_negative(estimates)[values.index]].itertuples()
    ]
