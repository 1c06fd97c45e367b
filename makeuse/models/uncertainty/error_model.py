"""The errors of a build's cells, joined to its open model. A build and its impacts make it from the same tables."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.core.classifications import AXES, Classifications
from makeuse.core.schemas.interval_tables import CELL_ERRORS, HELD_TOTALS
from makeuse.models.national.indicators import MONEY
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.open_model import OpenModel, open_model
from makeuse.models.uncertainty.conditioning import ConditionedErrors, Loads, Slopes
from makeuse.models.uncertainty.error_causes import HIDDEN, REGIONAL_TRADE, TRADE_CORRELATION, Z90
from makeuse.models.uncertainty.sensitivities import Sensitivities
from makeuse.warehouse.builds import Build

# A residual takes up its line's errors as a cell with this many times their variance does.
_FREE = 1e4
# Totals of blocks beyond so many are passed over, which only widens the intervals.
_MOST_BLOCKS = 1500


def places(codes: Classifications, cells: pd.DataFrame) -> tuple[Integers, Integers]:
    """Where cells stand in the layout of `conditioning`."""
    made = (cells["table_name"] == "make").to_numpy()
    (down, rows), (across, columns) = cells["row"].factorize(), cells["col"].factorize()
    inputs, makers = codes.inputs, codes.industries.index.get_indexer(rows) + len(codes.purchasers)
    return (
        np.where(made, inputs.get_indexer(columns)[across], inputs.get_indexer(rows)[down]),
        np.where(made, makers[down], codes.purchasers.get_indexer(columns)[across]),
    )


def side_by_side(accounts: Accounts, use: pd.DataFrame | None = None) -> Floats:
    """Use and Make in the layout of `conditioning`, with their own signs."""
    codes, use = accounts.classifications, accounts.use if use is None else use
    make = accounts.make.T.reindex(codes.inputs, columns=codes.industries.index, fill_value=0.0)
    return np.hstack([use.loc[codes.inputs, codes.purchasers].to_numpy(float), make.to_numpy(float)])


def with_estimates(accounts: Accounts, hidden: pd.DataFrame) -> Accounts:
    """The tables with these estimates of the hidden cells, and nothing in the lines of the dummies made for them."""
    codes, values = accounts.classifications, side_by_side(accounts)
    dummies = [f"CONF_{table.upper()}" for table in hidden["table_name"].unique()]
    values[codes.inputs.isin(dummies)] = 0.0
    values[:, codes.purchasers.append(codes.industries.index).isin(dummies)] = 0.0
    values[places(codes, hidden)] = hidden["value"]
    use = pd.DataFrame(values[:, : len(codes.purchasers)], codes.inputs, codes.purchasers)
    make = values[: len(codes.commodities), len(codes.purchasers) :].T
    make = pd.DataFrame(make, codes.industries.index, codes.commodities.index)
    return replace(accounts, make=make, use=use, use_purchasers=use + accounts.use_purchasers - accounts.use)


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """`cells` and `held` are the tables `cell_errors` and `held_totals`."""

    models: NationalModels
    cells: pd.DataFrame
    held: pd.DataFrame

    @classmethod
    def stored(cls, build: Build, models: NationalModels) -> "ErrorModel":
        return cls(models, build.table(CELL_ERRORS.name), build.table(HELD_TOTALS.name))

    @cached_property
    def published(self) -> Sensitivities:
        return Sensitivities(self.models.open, self.models.satellites)

    @cached_property
    def likeliest(self) -> Sensitivities:
        """Dummies pull every result towards the mean, so the errors lie about the table with estimates instead."""
        model, hidden = self.models.open, self.cells[self.cells["cause"] == HIDDEN]
        if hidden.empty or self.models.settings.suppressed.treatment != "dummy":
            return self.published
        estimated = open_model(with_estimates(model.tables, hidden), model.settings, model.known_imports)
        return Sensitivities(estimated, self.models.satellites)

    @property
    def model(self) -> OpenModel:
        return self.likeliest.model

    @cached_property
    def places(self) -> tuple[Integers, Integers]:
        return places(self.model.tables.classifications, self.cells)

    @cached_property
    def is_traded(self) -> Flags:
        return np.asarray(self.cells["cause"] == REGIONAL_TRADE)

    @cached_property
    def conditioned(self) -> ConditionedErrors:
        codes, (i, j) = self.model.tables.classifications, self.places
        n, width = len(codes.industries), len(codes.purchasers)
        deviation = self.cells["deviation"].to_numpy()
        variance = np.zeros((len(codes.inputs), width + n))
        variance[i, j] = np.nan_to_num(deviation) ** 2 * (1 - TRADE_CORRELATION * self.is_traded)
        rows, columns = variance.sum(axis=1), variance.sum(axis=0)
        columns[:n] += columns[width:]
        i, j = i[np.isnan(deviation)], j[np.isnan(deviation)]
        variance[i, j] = _FREE * np.where(i < len(codes.commodities), rows[i], columns[j])
        return ConditionedErrors(variance, n, *_held(codes, self.held))

    def common(self, slopes: Slopes, loads: Loads) -> Floats:
        """Each result's move with the error that all of a region's purchases from the nation have in common."""
        i, j = (each[self.is_traded] for each in self.places)
        moved = slopes.shared[i, j] * self.cells["deviation"].to_numpy()[self.is_traded]
        return np.asarray(np.sqrt(TRADE_CORRELATION) * moved @ loads.demand[i])

    def deviations(self, deliveries: Floats | None = None) -> Floats:
        """Indicators by results. `deliveries` is industries by results; without it, a unit from each industry."""
        inverse, sensitivities = self.model.inverse.to_numpy(), self.likeliest
        loads = sensitivities.loads(inverse if deliveries is None else inverse @ deliveries)
        found: dict[bytes, Floats] = {}
        deviations = np.zeros((len(sensitivities.rates), loads.activity.shape[1]))
        for k, (indicator, rates) in enumerate(sensitivities.rates.iterrows()):
            if self.cells.empty or not rates.any():
                continue
            # Without taxes or subsidies, several indicators are one.
            key = rates.to_numpy().tobytes() + str(indicator in MONEY[1:-2] or indicator).encode()
            if key not in found:
                slopes = sensitivities.slopes(str(indicator))
                found[key] = np.sqrt(self.conditioned.variances(slopes, loads) + self.common(slopes, loads) ** 2)
            deviations[k] = found[key]
        return deviations

    def reach(self, deliveries: Floats | None = None) -> tuple[Floats, Floats]:
        """How far below and above the published totals the interval goes. It holds them, and nothing impossible."""
        rates = self.published.rates
        own, centre = (each.totals.to_numpy() for each in (self.published, self.likeliest))
        direct = rates.to_numpy()
        if deliveries is None:
            sign: Floats = np.ones(len(self.model.industries))
            # What a dummy industry delivers has no counterpart among the estimates.
            centre = np.where(self.model.output.to_numpy() == 0, own, centre)
        else:
            sign = np.asarray((deliveries >= 0).all(axis=0) * 1.0 - (deliveries <= 0).all(axis=0))
            centre = np.where(self.model.output.to_numpy() == 0, own, centre) @ deliveries
            own, direct = own @ deliveries, direct @ deliveries
        half = Z90 * self.deviations(deliveries)
        size = 1.0 if deliveries is None else deliveries.sum(axis=0)
        least, most = np.full(own.shape, -np.inf), np.full(own.shape, np.inf)
        least[(rates >= 0).all(axis=1)], most[(rates <= 0).all(axis=1)] = 0.0, 0.0
        least[0] = direct[0] * sign
        most[rates.index.isin(["gdp_market_prices", "imports"])] = size * sign
        # A closure turns the limits round, and a shock of both signs has none.
        floor = np.where(sign > 0, least, np.where(sign < 0, -most, -np.inf))
        ceiling = np.where(sign > 0, most, np.where(sign < 0, -least, np.inf))
        # A result that passes a limit already, through negative cells, is not bound by it.
        low = np.where(own >= floor, np.maximum(centre - half, floor), centre - half)
        high = np.where(own <= ceiling, np.minimum(centre + half, ceiling), centre + half)
        return np.maximum(own - low, 0.0), np.maximum(high - own, 0.0)


def _held(codes: Classifications, held: pd.DataFrame) -> tuple[Flags, Flags, Flags, Floats, Floats]:
    """The rows, halves of rows, columns and blocks whose sums hold."""
    n, width = len(codes.industries), len(codes.purchasers)
    inputs, purchasers = ({code: k for k, code in enumerate(axis)} for axis in (codes.inputs, codes.purchasers))
    rows, columns = np.arange(len(inputs)) < len(codes.commodities), np.zeros(width + n, bool)
    halved = np.zeros(len(inputs), bool)
    blocks: list[tuple[list[int], list[int]]] = []
    groups = {table: [codes.groups(*axis) for axis in axes] for table, axes in AXES.items()}
    for table, row, column in held.itertuples(index=False):
        made, side, top = table == "make", groups[table][0][row], groups[table][1][column]
        down, across = (top, side) if made else (side, top)
        if len(across) == 1 and len(down) == (len(codes.commodities) if made else len(inputs)):
            j = purchasers[across[0]]
            columns[[j, width + j] if j < n else j] = True
        elif len(down) == 1 and len(across) == (n if made else width):
            halved[inputs[down[0]]] = True
        else:
            blocks.append(([inputs[code] for code in down], [purchasers[code] + width * made for code in across]))
    blocks = blocks[:_MOST_BLOCKS]
    in_rows, in_columns = np.zeros((len(blocks), len(rows))), np.zeros((len(blocks), len(columns)))
    for k, (i, js) in enumerate(blocks):
        in_rows[k, i], in_columns[k, js] = 1.0, 1.0
    return rows & ~halved, halved, columns, in_rows, in_columns
