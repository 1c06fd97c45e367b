"""Margins and taxes by buyer, from an office's Use tables at both valuations and any matrices of its layers.

Each column of the supply table is a layer: a matrix like Use, whose row totals are that column. A layer of margins is
negative for its suppliers, and each of its columns sums to zero. Together the layers are Use at purchasers' prices less
Use at basic prices, summed where that table is less detailed. Least squares finds the layers nearest to a first spread.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product, takewhile

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.core.array_types import Floats, Integers
from makeuse.core.classifications import EXPORT_KINDS, SUPPLY_KINDS
from makeuse.core.errors import RefusalError, amount_text
from makeuse.core.kinds import LEVIED_MARGINS
from makeuse.core.matrices import to_cells
from makeuse.importers.agency_margins import margins_by_supplier
from makeuse.importers.agency_tables import AgencyTables
from makeuse.importers.line_pairs import by_label
from makeuse.importers.options import ADJUSTMENT, COMMODITY, FINAL_KINDS, IGNORE, INDUSTRY, QUESTION, TOTALS
from makeuse.importers.sheet_matrices import PrintedLine, SheetMatrix, codes, having, leaves
from makeuse.importers.sna_kinds import with_sna_kinds
from makeuse.importers.sums import rounding

# The variance of a printed figure, in last digits. It is small enough to bind, and lets rounded figures disagree.
_PRINTED = 1e-4
# The most that the layers may miss the difference between the two tables by, as a share of it, beyond rounding.
_MISFIT = 0.002
# The first weights of households, other buyers at home and exports, by kind of layer.
_WEIGHTS = {
    "": (2.0, 1.0, 1.0),
    "net": (5.0, 1.0, 0.1),
    "vat": (10.0, 1.0, 0.001),
    "taxes": (1.0, 1.0, 0.01),
    "import_duties": (1.0, 1.0, 0.01),
    "subsidies": (1.0, 1.0, 1.0),
}


@dataclass(frozen=True, eq=False)
class _Blocks:
    """Each detailed line's place in the table at basic prices, and that table. `rows` is None if they do not match."""

    rows: Integers | None
    columns: Integers
    basic: Floats
    taxes: Floats


def _runs(parts: Floats, wholes: Floats, allowed: float) -> Integers | None:
    """Each part's whole, if the wholes are sums of parts that follow one another."""
    ends = np.abs(np.cumsum(parts)[None, :] - np.cumsum(wholes)[:, None]).argmin(axis=1)
    places = np.minimum(np.searchsorted(np.maximum.accumulate(ends), np.arange(len(parts))), len(wholes) - 1)
    sums = np.bincount(places, parts, len(wholes))
    return places if (np.abs(sums - wholes) <= allowed + 1e-5 * np.abs(wholes)).all() else None


def _places(
    own: Sequence[PrintedLine], theirs: Sequence[PrintedLine], sums: tuple[Floats, Floats], allowed: float
) -> Integers | None:
    """By label where the two tables have the same lines, and otherwise by their totals."""
    at = {line.at: place for place, line in enumerate(theirs)}
    mates = {pair.first.at: at[pair.second.at] for pair in by_label(own, theirs)}
    if len(own) == len(theirs) == len(mates):
        places = np.array([mates[line.at] for line in own])
        if (np.abs(sums[0] - sums[1][places]) <= allowed + 1e-3 * np.abs(sums[0])).all():
            return places
    return _runs(*sums, allowed) if len(own) >= len(theirs) > 0 else None


def _blocks(tables: AgencyTables, bought: pd.DataFrame, basic: SheetMatrix) -> _Blocks | None:
    use = tables.reading.use
    goods, buyers = (
        [line for line in side if line.code in axis]
        for side, axis in zip((use.rows, use.columns), bought.axes, strict=True)
    )
    # Without a Supply table of its own, some commodities may have been given no role. The sums below vouch for them.
    above = takewhile(lambda line: line.role not in (ADJUSTMENT, "product_taxes"), basic.rows)
    rest = [line for line in above if line.role not in (*TOTALS, IGNORE)] if having(basic.rows, QUESTION) else []
    their_goods = rest or having(basic.rows, COMMODITY)
    their_buyers = [line for line in leaves(basic.columns) if line.role not in SUPPLY_KINDS]
    cells = basic.block(their_goods, their_buyers)
    taxes = basic.block(having(basic.rows, "product_taxes"), their_buyers).sum(axis=0)
    if np.isnan(cells).any() or np.isnan(taxes).any() or not taxes.any() or (len(goods), len(buyers)) != bought.shape:
        return None
    allowed = rounding(tables.unit, 2 * max(bought.shape))
    columns = _places(buyers, their_buyers, (bought.sum().to_numpy(), cells.sum(axis=0) + taxes), allowed)
    if columns is None:
        # Its industries are other ones, or products, so it tells only what they pay together.
        pairs = by_label(having(buyers, *FINAL_KINDS), having(their_buyers, *FINAL_KINDS))
        if len(pairs) + len(having(buyers, INDUSTRY)) != len(buyers):
            return None
        group = {pair.first.at: place + 1 for place, pair in enumerate(pairs)}
        paid = [taxes[their_buyers.index(pair.second)] for pair in pairs]
        columns = np.array([group.get(line.at, 0) for line in buyers])
        return _Blocks(None, columns, cells, np.array([taxes.sum() - sum(paid), *paid]))
    left = bought.sum(axis=1) - tables.layers.reindex(bought.index, fill_value=0.0).sum(axis=1)
    return _Blocks(_places(goods, their_goods, (left.to_numpy(), cells.sum(axis=1)), allowed), columns, cells, taxes)


def _layer_kinds(tables: AgencyTables) -> dict[str, str]:
    """For each layer of taxes, its kind if all its cells have one sign, and `net` if it may hold anything."""
    kinds = with_sna_kinds(tables.classifications).margin_kinds.reindex(tables.layers.columns).dropna()
    kinds = kinds[kinds.isin(LEVIED_MARGINS)]
    is_net = (kinds == "taxes") & (not (kinds == "subsidies").any())
    return dict(kinds.mask(is_net, "net").items())


def _first_spread(tables: AgencyTables, bought: pd.DataFrame, code: str, kind: str) -> Floats:
    """By the weights of its kind, which is blank for a margin. Suppliers take their usual shares."""
    classes, totals = tables.classifications, tables.layers[code].reindex(bought.index, fill_value=0.0).to_numpy()
    households, others, exports = _WEIGHTS[kind]
    weights = pd.Series(others, bought.columns)
    weights[classes.of_kind("final_demand", "households")] = households
    weights[classes.of_kind("final_demand", *EXPORT_KINDS)] = exports
    base = (bought * weights).to_numpy()
    sums = np.abs(base).sum(axis=1, keepdims=True)
    first = np.divide(base * totals[:, None], sums, out=np.zeros(base.shape), where=sums > 0)
    if kind:
        # Taxes and subsidies may cancel in a commodity's net total, so any purchase may bear some.
        return np.asarray(np.where((first == 0) & (kind == "net"), 1e-4 * bought.to_numpy(), first))
    supplied = np.minimum(totals, 0)
    first[supplied < 0] = 0.0
    return np.asarray(first - np.outer(supplied / (supplied.sum() or 1.0), first.sum(axis=0)))


def _fitted(
    tables: AgencyTables,
    bought: pd.DataFrame,
    blocks: _Blocks | None,
    given: Mapping[str, pd.DataFrame],
    kinds: Mapping[str, str],
) -> tuple[dict[str, pd.DataFrame], float]:
    """The layers, and by how much they miss the table at basic prices."""
    from makeuse.balancing import System, solve

    names = list(tables.layers)
    is_tax, is_net = np.array([[name in kinds, kinds.get(name) == "net"] for name in names]).T
    first = np.stack(
        [
            given[name].to_numpy() if name in given else _first_spread(tables, bought, name, kinds.get(name, ""))
            for name in names
        ]
    )
    layer, row, column = np.nonzero(first)
    totals = tables.layers.reindex(bought.index, fill_value=0.0).to_numpy().T.copy()
    for own in (totals[k] for k in np.flatnonzero(~is_tax) if (totals[k] < 0).any()):
        own[own < 0] *= -own[own > 0].sum() / own[own < 0].sum()  # Rounding aside, what is borne is supplied.
    every, width = np.ones(len(layer), bool), bought.shape[1]
    lines = [
        (layer * len(bought) + row, every, totals.ravel(), False),
        (layer * width + column, ~is_tax[layer], np.zeros(len(names) * width), False),
    ]
    if blocks:
        lines.append((blocks.columns[column], is_tax[layer], blocks.taxes, True))
    if blocks and blocks.rows is not None:
        summed = np.zeros(blocks.basic.shape)
        np.add.at(summed, np.ix_(blocks.rows, blocks.columns), bought.to_numpy())
        place = blocks.rows[row] * len(blocks.taxes) + blocks.columns[column]
        lines.append((place, every, (summed - blocks.basic).ravel(), True))
    matrix = sparse.vstack(
        [
            sparse.csr_array((np.ones(kept.sum()), (at[kept], np.flatnonzero(kept))), (len(targets), len(at)))
            for at, kept, targets, _ in lines
        ],
        "csr",
    )
    targets = np.concatenate([targets for _, _, targets, _ in lines])
    is_soft = np.concatenate([np.full(len(targets), soft) for _, _, targets, soft in lines])
    used, values = np.flatnonzero(matrix.sum(axis=1) > 0), first[layer, row, column]
    # A target of zero has no size to give it a variance.
    wanted = np.where(is_soft & (targets == 0), 1e-6 * tables.unit, targets)
    softness = np.divide(_PRINTED * tables.unit, np.abs(wanted), out=np.zeros(len(wanted)), where=is_soft)
    is_kept = ~is_net[layer] & (values * totals[layer, row] > 0)
    cells = pd.DataFrame(
        {
            "value": values,
            "alterability": np.where(np.isin(names, list(given))[layer], 1e-6, 1.0),
            "lower": np.where(is_kept & (values > 0), 0.0, -np.inf),
            "upper": np.where(is_kept & is_tax[layer] & (values < 0), 0.0, np.inf),
        }
    )
    constraints = pd.DataFrame({"target": wanted, "alterability": softness}).iloc[used]
    solution = solve(System(cells, constraints.rename(index=str), matrix[used]), "least_squares")
    first[layer, row, column] = solution.values.to_numpy()
    missed = np.abs(matrix @ solution.values.to_numpy() - targets)
    beyond = np.maximum(missed - rounding(tables.unit, 4), 0).sum() / (
        np.abs(targets[is_soft]).sum() or np.abs(totals).sum()
    )
    return {name: pd.DataFrame(first[k], *bought.axes) for k, name in enumerate(names)}, float(beyond)


def with_layers(
    tables: AgencyTables, basic: SheetMatrix | None, given: Mapping[str, pd.DataFrame]
) -> tuple[AgencyTables, bool]:
    """The tables with their margins by buyer, if that can be done, and whether they now give `basic` cell by cell.

    `given` has the office's own matrices of some layers, as cells.
    """
    classes, use = tables.classifications, tables.reading.use
    if tables.layers.empty or tables.use.isna().any(axis=None) or not (basic or given):
        return tables, False
    buyers = [line for line in leaves(use.columns) if line.role not in SUPPLY_KINDS and line.code in classes.purchasers]
    bought = tables.use.loc[codes(having(use.rows, COMMODITY)), codes(buyers)]
    if tables.layers.drop(bought.index, errors="ignore").any(axis=None):
        return tables, False
    matrices = {
        name: cells.pivot(index="input", columns="purchaser", values="value").reindex_like(bought).fillna(0.0)
        for name, cells in given.items()
    }
    blocks = _blocks(tables, bought, basic) if basic else None
    tries = [blocks, *([replace(blocks, rows=None)] if blocks and blocks.rows is not None else [])]
    # Taxes keep their signs if the tables allow it.
    kinds = _layer_kinds(tables)
    signs = [kinds, *[dict.fromkeys(kinds, "net")] * (set(kinds.values()) != {"net"})]
    for own, treated in product(tries if blocks else [None] * bool(given), signs):
        try:
            layers, missed = _fitted(tables, bought, own, matrices, treated)
        except RefusalError:
            continue
        if missed <= _MISFIT:
            is_whole = bool(own and own.rows is not None)
            return _with_cells(tables, layers, _note(basic, own, bought.shape, list(given))), is_whole
    notes = ["Check: the other valuation or its matrices do not fit the Supply table, so they were not used."]
    return replace(tables, notes=(*tables.notes, *notes)), False


def _note(basic: SheetMatrix | None, blocks: _Blocks | None, shape: tuple[int, ...], given: list[str]) -> str:
    parts = [f"the office's matrices of {', '.join(given)}"] * bool(given)
    if basic and blocks and blocks.rows is None:
        parts.append(f"the {amount_text(blocks.taxes.sum())} of taxes that buyers pay in {basic.sheet.short}")
    elif basic and blocks:
        sums = ", whose lines are sums of this table's" * (blocks.basic.shape != shape)
        parts.append(f"Use at basic prices in {basic.sheet.short}{sums}")
    return (
        f"Margins and taxes by buyer are fitted to {' and to '.join(parts)}. Assumed: any split that those leave open, "
        "such as that of a purchase's taxes into VAT and others."
    )


def _with_cells(tables: AgencyTables, layers: Mapping[str, pd.DataFrame], note: str) -> AgencyTables:
    rows = []
    for name, values in layers.items():
        if name in tables.classifications.primary_inputs.index:
            rows.append(to_cells(values, "commodity", "purchaser").assign(margin=name))
        else:
            rows += margins_by_supplier(name, values, tables.layers.index[tables.layers[name] < 0])
    margins = pd.concat(rows, ignore_index=True).round({"value": 9})
    kept = tuple(own for own in tables.notes if not own.startswith("Assumed: margins"))
    return replace(tables, margins=margins[margins["value"] != 0].reset_index(drop=True), notes=(*kept, note))
