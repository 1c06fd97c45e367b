"""The cells behind the report's heat map and balance sheets, packed small for its scripts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from makeuse.core.classifications import AXES, SUPPLY_KINDS
from makeuse.core.code_columns import cells_of
from makeuse.core.common_valuation import as_valued_in
from makeuse.core.identities import TOLERANCE
from makeuse.reports.figures import Money
from makeuse.reports.html.reconciliation import source_title
from makeuse.reports.html.subject import Subject
from makeuse.warehouse.builds import Build

# Cells are cut off this many places beyond those shown, so that the script's rounding gives the true figure.
_SPARE = 2


def explorer_data(subject: Subject, last_year: Build | None) -> dict[str, Any]:
    """Totals are summed here, from the exact values, and go as text."""
    codes, changes, accounts = subject.codes, subject.changes, subject.build.accounts
    places = subject.money.decimals + _SPARE
    numbers, sources = pd.factorize(changes["source"])
    changes = changes.assign(source=1 + 2 * numbers + (changes["ledger_lines"] != ""))
    states: dict[str, dict[str, pd.DataFrame]] = {
        "before": {},
        "after": {"make": accounts.make, "use": accounts.use_purchasers},
    }
    last = as_valued_in(last_year.accounts, accounts) if last_year else None
    last_year = last_year if last else None
    if last:
        states["last"] = {"make": last.make, "use": last.use_purchasers}
    tables = {}
    for table, after in states["after"].items():
        cells = cells_of(changes, table)
        at = _positions(cells["row"], after.index) * after.shape[1] + _positions(cells["col"], after.columns)
        before, source = (np.bincount(at, cells[name], after.size) for name in ("adjusted", "source"))
        states["before"][table] = pd.DataFrame(before.reshape(after.shape), *after.axes)
        layers = {name: state[table].reindex_like(after).fillna(0.0) for name, state in states.items()}
        tables[table] = _packed(layers, source, places)
    supplying = codes.of_kind("final_demand", *SUPPLY_KINDS)
    gap = subject.gaps[subject.gaps["kind"] == "commodity"].set_index("code")["gap"]
    gap = gap.reindex(codes.commodities.index, fill_value=0.0)
    totals = {
        "before": _sheet_totals(states["before"], supplying, gap),
        "after": _sheet_totals(states["after"], supplying, _gap(subject.build)),
    }
    if last_year:
        earlier = last_year.classifications.of_kind("final_demand", *SUPPLY_KINDS)
        totals["last"] = _sheet_totals(states["last"], earlier, _gap(last_year))
    return {
        "unit": subject.money.unit,
        "decimals": subject.money.decimals,
        "places": places,
        "lastYear": last_year.manifest.year if last_year else None,
        "commodities": len(codes.commodities),
        "industries": len(codes.industries),
        "inputs": list(codes.titles(*AXES["use"][0]).items()),
        "purchasers": list(codes.titles(*AXES["use"][1]).items()),
        "supplying": codes.purchasers.get_indexer(supplying).tolist(),
        "sources": ["", *(source_title(name) + ledger for name in sources for ledger in ("", ", ledger"))],
        "first": int(gap.abs().to_numpy().argmax()),
        "totals": {name: _texts(sums.reindex(codes.commodities.index), subject.money) for name, sums in totals.items()},
        **tables,
    }


def _positions(codes: pd.Series, axis: pd.Index) -> NDArray[np.intp]:
    """Each distinct code is looked up once, which on a large table is several times quicker."""
    numbers, distinct = pd.factorize(codes)
    return np.asarray(axis.get_indexer(distinct)[numbers])


def _packed(layers: Mapping[str, pd.DataFrame], sources: NDArray[Any], places: int) -> dict[str, list[int]]:
    """The cells that are not zero, row by row, as offsets from the previous cell and values scaled to integers."""
    values = {name: layer.to_numpy().ravel() for name, layer in layers.items()}
    at = np.flatnonzero(np.any(list(values.values()), axis=0))
    whole = {}
    for name, layer in values.items():
        size = np.floor(np.abs(layer[at]) * 10.0**places + 1e-6)
        whole[name] = np.sign(layer[at]) * np.maximum(size, 1)  # A very small value must not be shown as zero.
    whole["before"] -= whole["after"]
    whole |= {"step": np.diff(at, prepend=0), "source": sources[at]}
    return {name: _integers(column) for name, column in whole.items()}


def _integers(values: NDArray[Any]) -> list[int]:
    fits = np.abs(values).max(initial=0) < 2**62
    return list(values.astype(np.int64).tolist() if fits else map(int, values))


def _gap(build: Build) -> pd.Series:
    accounts = build.accounts
    gap = accounts.commodity_output - accounts.use.loc[accounts.make.columns].sum(axis=1)
    return gap.where(gap.abs() > TOLERANCE * accounts.use.abs().sum(axis=1)[gap.index], 0.0)


def _sheet_totals(tables: Mapping[str, pd.DataFrame], supplying: pd.Index, gap: pd.Series) -> pd.DataFrame:
    """Each commodity's supply and use at purchasers' prices. Its margins are derived from the two valuations' gaps."""
    bought = tables["use"].loc[tables["make"].columns]
    use = bought.drop(columns=supplying).sum(axis=1)
    cells = tables["make"].sum() - bought[supplying].sum(axis=1)
    margins = use + gap - cells
    margins = margins.where(margins.abs() > TOLERANCE * bought.abs().sum(axis=1), 0.0)
    return pd.DataFrame({"margins": margins, "supply": cells + margins, "use": use, "gap": gap})


def _texts(sums: pd.DataFrame, money: Money) -> dict[str, list[str]]:
    return {name: [money(value) for value in column.tolist()] for name, column in sums.items()}
