"""What a shock leads to."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from makeuse.core.errors import RefusalError, listed, suggestion
from makeuse.core.matrices import to_matrix


@dataclass(frozen=True, eq=False)
class Impact:
    """Long tables in the tables' units, each with `effect` (direct, indirect, induced, total) and `value`.

    `industries` is by `industry` and `indicator`. What the shock and households pay straight to primary inputs and
    leakages stands under `(final demand)` and `(households) <group>`, so an indicator's rows sum to the economy's.
    `commodities` is output by `commodity`, `leakages` is by `commodity` and `leakage`, and `primary_inputs` has GDP
    and taxes by `input`. `households` is by `group` and `indicator` (income, spending, savings).
    `balance` has the amounts that the shock ends in, which sum to its `value`. `shock` has its rows as they were read.
    """

    model: str
    prices: str
    value: float
    shock: pd.DataFrame
    industries: pd.DataFrame
    commodities: pd.DataFrame
    leakages: pd.DataFrame
    primary_inputs: pd.DataFrame
    households: pd.DataFrame
    balance: Mapping[str, float]
    notes: tuple[str, ...]

    @cached_property
    def totals(self) -> pd.DataFrame:
        """Indicators by effects, for the whole economy."""
        return summary(self.industries, "indicator")

    def by_industry(self, indicator: str = "output") -> pd.DataFrame:
        """One indicator: industries by effects."""
        if indicator not in self.totals.index:
            advice = suggestion(indicator, self.totals.index) or f" Choose from {listed(self.totals.index, 20)}."
            raise RefusalError(f"There is no indicator '{indicator}'.{advice}")
        return summary(self.industries[self.industries["indicator"] == indicator], "industry")

    def __repr__(self) -> str:
        return f"Impact of {self.value:,g} in the {self.model} model\n{self.totals}"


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
