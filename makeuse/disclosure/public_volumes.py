"""Make and Use at constant prices, and GDP in volume, for a reader who knows every price index.

A figure at constant prices sums hidden cells with other weights than the totals do, and a commodity's deflator for
domestic use comes from its output and trade. So the tables are deflated again with all that is secret changed, and
whatever then differs is hidden. That includes the base year's secrets, since it gives the rates of margins and taxes.

Figures given at the previous year's prices give each cell a price of its own, which the reader is taken to know too.
Every identity at constant prices is then a new equation in the secrets that it holds.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import DETAIL
from makeuse.core.array_types import Flags, Floats
from makeuse.core.classifications import AXES
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import to_matrix
from makeuse.core.schemas.disclosure_tables import SUPPRESSIONS
from makeuse.core.schemas.release_schemas import PUBLIC_VOLUMES
from makeuse.disclosure.margin_flows import MarginFlows
from makeuse.disclosure.other_tables import STILL, largest_moves, rounded_alike
from makeuse.disclosure.release_cells import CELL, PLACE, all_cells, levels_of, release_cells
from makeuse.disclosure.rounded_tables import RoundedTables, round_tables
from makeuse.models.volumes.base_year import DeflatedYear, accounts_of, steps_from
from makeuse.models.volumes.deflation import deflate
from makeuse.models.volumes.fisher import cell_prices, repriced
from makeuse.models.volumes.given_figures import as_tables
from makeuse.models.volumes.revaluation import Revaluation, revalued
from makeuse.models.volumes.volume_series import aggregates
from makeuse.warehouse.builds import current_build
from makeuse.warehouse.layout import PUBLIC

# A volume is left out rather than rounded to more than this share of itself.
COARSEST = 0.05
# Secrets are changed by about this share of the largest cell, to see what depends on them.
_NUDGE = 1e-7


@dataclass(frozen=True, eq=False)
class Deflation:
    """`deflated` takes this year's accounts and the base year's. `secret` marks the base year's hidden cells.

    They are those of Make and then those of Use, row after row. Without base tables there are none.
    `deflated` goes by indexes alone. Where figures are given, `revalued` has the tables that they lead to.
    """

    year: int
    deflated: Callable[[Accounts, Accounts | None], Accounts]
    base: Accounts | None = None
    secret: Flags | None = None
    revalued: Revaluation | None = None

    def base_times(self, factors: Floats, margins: Floats | float = 1.0) -> Accounts | None:
        """The base year with each secret cell times its factor, and its margins with it."""
        if self.base is None or self.secret is None:
            return self.base
        base, every = self.base, np.ones(len(self.secret))
        every[self.secret] = factors
        made, used = every[: base.make.size].reshape(base.make.shape), every[base.make.size :].reshape(base.use.shape)
        borne = used.ravel()[MarginFlows(base, pd.DataFrame()).bearer] * margins
        return replace(
            base,
            make=base.make * made,
            use_purchasers=base.use_purchasers * used,
            margins=base.margins.assign(value=base.margins["value"] * borne),
        )

    @property
    def secrets(self) -> int:
        return 0 if self.secret is None else int(self.secret.sum())


def deflation_to(year: int, inputs: Inputs, accounts: Accounts) -> Deflation:
    """How the build took these accounts to the prices of `year`."""
    if year == inputs.year:
        return Deflation(year, lambda tables, _: tables)
    now, settings = DeflatedYear(inputs, accounts), inputs.settings.prices
    step = revalued(now, year, accounts_of(now, year))
    secret = None if step.base is None else _hidden_in_base(now, year, step.base)
    return Deflation(
        year,
        lambda tables, base: deflate(tables, step.relatives, base, settings).value,
        step.base,
        secret,
        step if step.given else None,
    )


def _hidden_in_base(now: DeflatedYear, year: int, base: Accounts) -> Flags:
    """Every cell, unless that year has a release in the same codes to say which."""
    build = current_build(now.inputs.root, now.partition._replace(year=year))
    if build is None or not (build.folder / PUBLIC).is_dir():
        return np.ones(base.make.size + base.use.size, bool)
    hidden = build.table(SUPPRESSIONS.name).loc[lambda rows: rows["level"] == DETAIL].assign(value=1.0)
    parts = []
    for table in AXES:
        own, (rows, columns) = hidden[hidden["table_name"] == table], getattr(base, table).axes
        if len(own) and (steps_from(now.inputs, year) or not (own["row"].isin(rows) & own["col"].isin(columns)).all()):
            return np.ones(base.make.size + base.use.size, bool)
        parts.append(to_matrix(own, "row", "col", rows, columns).to_numpy().ravel() > 0)
    return np.concatenate(parts)


def constant_tables(
    deflation: Deflation, flows: MarginFlows, current: RoundedTables, direction: Floats
) -> tuple[RoundedTables, Accounts]:
    """The rounded tables at constant prices, and the true ones."""
    true = deflation.deflated(flows.accounts, deflation.base)
    if true is flows.accounts:
        return current, true
    random, nudge = np.random.default_rng(0), _NUDGE * flows.detail["value"].abs().max()
    # Balancing may have given a hidden purchase of the base year a rate of its own, which would say something of it.
    rates = random.uniform(1.01, 1.02, len(deflation.base.margins)) if deflation.base and deflation.secrets else 1.0
    other = deflation.deflated(
        flows.changed(nudge * direction),
        deflation.base_times(random.uniform(1.01, 1.02, deflation.secrets), rates),
    )
    values = all_cells(true).assign(other=all_cells(other)["value"])
    if deflation.revalued:
        moved = (values["other"] - values["value"]).abs() > 100 * STILL * nudge + 1e-14 * values["value"].abs()
        secret = flows.detail.loc[current.hidden[: len(flows.detail)], CELL]
        moved |= moved.index.isin(pd.MultiIndex.from_frame(secret))
        true = deflation.revalued.constant
        values = all_cells(true)
        unsafe = _beside_secrets(deflation.revalued, moved) & ((values["value"] != 0) | moved)
        values["other"] = values["value"] + unsafe * 1e4 * nudge * random.uniform(1, 2, len(values))
    listed = values.index.isin(pd.MultiIndex.from_frame(flows.detail[CELL]))
    detail = values[listed | (values != 0).any(axis=1)].reset_index()
    cells = release_cells(true.classifications, detail[[*CELL, "value"]])
    moves = cells.sums @ (detail["other"] - detail["value"]).to_numpy()
    hidden = ~(np.abs(moves) <= 100 * STILL * nudge + 1e-14 * (cells.sums @ detail["value"].abs().to_numpy()))
    nulls = current.cells.places.loc[current.hidden[current.cells.places["number"]], PLACE]
    hidden[cells.places.merge(nulls)["number"]] = True
    return round_tables(cells, current.codes, hidden, np.zeros(len(detail)), current.unit), true


def _beside_secrets(step: Revaluation, moved: pd.Series) -> pd.Series:
    """The cells that share an identity or a given total with a secret, and so could be summed to give it."""
    cells, codes = moved.index.to_frame(), step.constant.classifications
    inputs = cells["col"].where(cells["table_name"] == "make", cells["row"])
    # Margins and incomes are sums across commodities.
    unsafe = inputs.isin([*inputs[moved], *codes.margins["goes_to"], *codes.primary_inputs.index])
    given = step.given
    if given and (len(given.totals) or len(given.margins) or len(codes.margins)):
        # Totals and margins tie the commodities together, and only what is given stands apart from that.
        known = np.isin(np.arange(given.sums.shape[1]), given.cells["place"])
        make, use = as_tables(step.constant, known)
        alone = pd.concat({"make": make.stack(), "use": use.stack()}).reindex(moved.index, fill_value=False)
        taxed = step.constant.margins.loc[lambda rows: rows["value"] != 0, "commodity"]
        unsafe |= ~alone | ((cells["table_name"] == "use") & inputs.isin(taxed))
    return unsafe & moved.any()


def _at_cell_prices(flows: MarginFlows, constant: Accounts) -> Callable[[Floats], Accounts]:
    """The tables at constant prices after a change to the cells, each of which keeps its own price."""
    now, (of_make, of_use) = flows.accounts, cell_prices(flows.accounts, constant)

    def changed(change: Floats) -> Accounts:
        other = flows.changed(change[: len(flows.detail)])
        moves = repriced(replace(now, margins=other.margins), 1 / of_make, 1 / of_use).margins
        before = repriced(now, 1 / of_make, 1 / of_use).margins
        return replace(
            constant,
            make=constant.make + (other.make - now.make) / of_make,
            use_purchasers=constant.use_purchasers + (other.use_purchasers - now.use_purchasers) / of_use,
            margins=pd.concat([constant.margins, moves, before.assign(value=-before["value"])], ignore_index=True),
        )

    return changed


def volume_tables(
    deflation: Deflation, flows: MarginFlows, shifts: sparse.csr_array, unit: float, share: float
) -> dict[str, pd.DataFrame]:
    """`volumes` at each level, by its path: GDP and its parts, each as finely as the shifted tables agree on it.

    Each hidden cell of the base year counts as one more shift, by `share` of itself.
    """
    count, levels = len(flows.detail), levels_of(flows.accounts.classifications)

    def by_indexes(change: Floats) -> Accounts:
        return deflation.deflated(flows.changed(change[:count]), deflation.base_times(1 + change[count:]))

    ways: list[Callable[[Floats], Accounts]] = [by_indexes]
    if step := deflation.revalued:
        ways.insert(0, _at_cell_prices(flows, step.constant))

    def volumes(way: Callable[[Floats], Accounts], change: Floats) -> pd.Series:
        found = aggregates(way(change))
        measures, codes = (found.index.get_level_values(name) for name in found.index.names)
        parts = {}
        for level, groups in levels.items():
            parents = pd.concat([groups["industries"], groups["final_demand"], pd.Series({"": ""})])
            parts[level] = found.groupby([measures, codes.map(parents)]).sum()
        return pd.concat(parts, names=["level", *found.index.names])

    every = sparse.block_diag([shifts, share * sparse.eye_array(deflation.secrets)], "csr")
    sizes = np.r_[flows.detail["value"].abs(), np.ones(deflation.secrets)]
    true = volumes(ways[0], np.zeros(len(sizes)))

    def figures(change: Floats) -> Floats:
        return np.concatenate([volumes(way, change) for way in ways])

    moves = largest_moves(figures, every, sizes).reshape(len(ways), -1).sum(axis=0)
    units = [float(f"{unit * times * 10**power:.12g}") for power in range(14) for times in (1, 5)]
    values, chosen = rounded_alike(true.to_numpy(), moves, units)
    useful = (chosen == unit) | (chosen <= COARSEST * np.abs(values))
    table = true.reset_index().assign(price_year=deflation.year, constant=values, rounding=chosen)
    table.loc[~useful, ["constant", "rounding"]] = np.nan
    return {f"{level}/volumes": PUBLIC_VOLUMES.conform(table[table["level"] == level]) for level in levels}
