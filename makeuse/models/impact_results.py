"""The effects of a shock, in one region's models or in the interregional model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from makeuse.core.errors import RefusalError, amount_text, listed, suggestion
from makeuse.core.identities import TOLERANCE
from makeuse.core.matrices import to_matrix
from makeuse.models.uncertainty.impact_intervals import ImpactIntervals


@dataclass(frozen=True)
class Caution:
    """A warning, with the figures that it concerns. Without `indicators` it concerns them all."""

    kind: str
    message: str
    indicators: tuple[str, ...] = ()
    phase: str = ""
    region: str = ""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImpactResult(ABC):
    """What every model reports of a shock that is worth `value` at `prices`.

    Tables are long, in the tables' units, with `effect` (direct, indirect, any induced, total) and `value`.
    `industries` is by `industry` and `indicator`. What the shock pays straight to primary inputs and leakages stands
    there under `(final demand)`, so an indicator's rows sum to the economy's.

    `shock` has the rows as they were read, each with its `reading` in words. `phases` has a result for each named
    phase, and this one is then their sum, with a year of each that recurs. `timing` is `once`, `yearly` or blank.
    Money is at the prices of `price_year`. `units` has each indicator's unit, blank where the tables state none.
    `regions` are those in which the shock happens. `has_first_round` is whether first-round shares were given.
    """

    model: str
    prices: str
    value: float
    industries: pd.DataFrame
    notes: tuple[str, ...]
    shock: pd.DataFrame
    cautions: tuple[Caution, ...] = ()
    phases: Mapping[str, Self] = field(default_factory=dict)
    regions: tuple[str, ...] = ()
    timing: str = ""
    has_first_round: bool = False
    price_year: int | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    # For each phase and region, how far the interval reaches from the totals. It is worked out only when asked for.
    reaches: tuple[Callable[[], ImpactIntervals | None], ...] = ()

    @cached_property
    def intervals(self) -> ImpactIntervals | None:
        """The 90% intervals of the totals, and what they leave out. None if the build or the model has none.

        The errors of several phases or regions are taken to move together.
        """
        parts = [found for reach in self.reaches if (found := reach())]
        if not parts or len(parts) < len(self.reaches):
            return None
        totals = self.totals["total"]
        bounds = sum(part.bounds.reindex(totals.index, fill_value=0.0) for part in parts)
        return replace(
            parts[0],
            bounds=pd.DataFrame(bounds).add(totals, axis=0),
            has_known_error=any(part.has_known_error for part in parts),
            counted=tuple(dict.fromkeys(text for part in parts for text in part.counted)),
            left_out=tuple(dict.fromkeys(text for part in parts for text in part.left_out)),
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of `cautions`."""
        return tuple(dict.fromkeys(caution.message for caution in self.cautions))

    @cached_property
    def by_region(self) -> pd.DataFrame:
        """Total effects: regions by indicators."""
        rows = self.industries[self.industries["effect"] == "total"]
        rows = rows if "region" in rows else rows.assign(region="".join(self.regions))
        sums = rows.groupby(["region", "indicator"])["value"].sum().unstack(fill_value=0.0)
        return sums[rows["indicator"].unique()].rename_axis(columns=None)

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The whole economy, with a row for each indicator. The last column is `total`."""
        return self._totals()

    @abstractmethod
    def _totals(self) -> pd.DataFrame: ...

    def _place(self) -> str:
        return ""

    def __repr__(self) -> str:
        return f"Impact of {self.value:,g} {self._place()}in the {self.model} model\n{self.totals}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Impact(ImpactResult):
    """An impact in one region's open or closed model. `totals` is indicators by effects.

    What households pay straight to primary inputs and leakages stands in `industries` under `(households) <group>`.
    `commodities` is output by `commodity`, `leakages` is by `commodity` and `leakage`, and `primary_inputs` has GDP
    and taxes by `input`. `households` is by `group` and `indicator` (income, spending, savings).
    `balance` has the amounts that the shock ends in, which sum to its `value`. Where several regions' own models
    ran, the tables have `region` first.
    """

    commodities: pd.DataFrame
    leakages: pd.DataFrame
    primary_inputs: pd.DataFrame
    households: pd.DataFrame
    balance: Mapping[str, float]

    def by_industry(self, indicator: str = "output") -> pd.DataFrame:
        """One indicator: industries by effects."""
        if indicator not in self.totals.index:
            advice = suggestion(indicator, self.totals.index) or f" Choose from {listed(self.totals.index, 20)}."
            raise RefusalError(f"There is no indicator '{indicator}'.{advice}")
        return summary(self.industries[self.industries["indicator"] == indicator], "industry")

    def _totals(self) -> pd.DataFrame:
        return summary(self.industries, "indicator")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegionalImpact(ImpactResult):
    """The impact on every region of a shock in `region`. `totals` has `within_region`, `spill_over` and `total`.

    `industries` has `region` first. Its `imports` are those from abroad, and count in the region that buys.
    `trade` is what each `region` buys of each `commodity` from each other `origin`.
    """

    model: str = "interregional"
    region: str
    trade: pd.DataFrame

    def _totals(self) -> pd.DataFrame:
        shocked = self.by_region.index.isin(self.regions or [self.region])
        within, spilled = self.by_region[shocked].sum(), self.by_region[~shocked].sum()
        return pd.DataFrame({"within_region": within, "spill_over": spilled, "total": within + spilled})

    def _place(self) -> str:
        return f"in {listed(self.regions or [self.region])}, "


def check_exhausted(value: float, ends: float, gross_flows: float) -> None:
    """Refuse a result unless the shock's value equals the GDP, taxes and leakages that it ends in."""
    if not (np.isfinite(gross_flows) and abs(ends - value) <= TOLERANCE * gross_flows):
        raise RefusalError(
            f"The shock is worth {amount_text(value)}, but it ends in {amount_text(ends)} of GDP, taxes and "
            "leakages. Either its values are too large to compute with, or the stored tables no longer balance: "
            "run `makeuse build --force`."
        )


def summary(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """Labels by effects, in the table's own order."""
    labels, effects = (pd.Index(table[name].unique()) for name in (label, "effect"))
    sums = to_matrix(table, label, "effect", labels, effects).rename_axis(label)
    return sums[[effect for effect in ("direct", "indirect", "induced", "total") if effect in effects]]


def by_effect(effects: Mapping[str, pd.DataFrame], row: str, column: str | None = None) -> pd.DataFrame:
    """Matrices with the same columns as one long table, with their total. A single column needs no name."""
    columns = next(iter(effects.values())).columns
    rows = pd.Index([*dict.fromkeys(label for each in effects.values() for label in each.index.tolist())], dtype=str)
    values = np.stack([each.reindex(rows, columns=columns, fill_value=0.0) for each in effects.values()], axis=2)
    values = np.concatenate([values, values.sum(axis=2, keepdims=True)], axis=2)
    down, across, deep = np.indices(values.shape).reshape(3, -1)
    named = {column: columns.astype(str).take(across)} if column else {}
    names = pd.Index([*effects, "total"]).take(deep)
    return pd.DataFrame({row: rows.take(down), **named, "effect": names, "value": values.ravel() + 0.0})
