"""Sums of impacts. The models are linear, so the parts of a shock may be run apart and added."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

import pandas as pd

from makeuse.models.impact_results import Impact, ImpactResult

R = TypeVar("R", bound=ImpactResult)
# Terms that cancel to this share of their size leave only the noise of floating point.
_CANCELLED = 1e-10


def effect_tables(result: ImpactResult) -> dict[str, pd.DataFrame]:
    """The long tables of effects, by their names."""
    held = {each.name: getattr(result, each.name) for each in fields(result)}
    return {name: table for name, table in held.items() if isinstance(table, pd.DataFrame) and "effect" in table}


def with_tables(result: R, change: Callable[[str, pd.DataFrame], pd.DataFrame]) -> R:
    changed: dict[str, Any] = {name: change(name, table) for name, table in effect_tables(result).items()}
    return replace(result, **changed)


def summed(table: pd.DataFrame) -> pd.DataFrame:
    """One row for each set of labels, in the order in which they first appear."""
    labels = [name for name in table.columns if name != "value"]
    sums = table.assign(size=table["value"].abs()).groupby(labels, sort=False, as_index=False).sum()
    values = sums["value"].mask(sums["value"].abs() <= _CANCELLED * sums["size"], 0.0)
    return sums[labels].assign(value=values)


def added(results: Sequence[R]) -> R:
    """With the first one's model and other particulars."""
    if len(results) == 1:
        return results[0]
    total = with_tables(results[0], lambda name, _: summed(pd.concat([getattr(each, name) for each in results])))
    total = replace(total, value=0.0, notes=tuple(dict.fromkeys(note for each in results for note in each.notes)))
    if isinstance(total, Impact):
        balances = pd.DataFrame([each.balance for each in results if isinstance(each, Impact)])
        total = _with_balance(total, balances.sum().to_dict())
    reaches = tuple(reach for each in results for reach in each.reaches)
    cautions = tuple(dict.fromkeys(caution for each in results for caution in each.cautions))
    return replace(total, value=sum(each.value for each in results), reaches=reaches, cautions=cautions)


def recast(result: R, weights: Mapping[str, Mapping[str, float]]) -> R:
    """Each new effect as a weighted sum of the old ones."""

    def change(_: str, table: pd.DataFrame) -> pd.DataFrame:
        terms = [
            rows.assign(effect=new, value=weight * rows["value"])
            for new, own in weights.items()
            for old, weight in own.items()
            if len(rows := table[table["effect"] == old])
        ]
        return summed(pd.concat(terms).sort_index(kind="stable")) if terms else table.iloc[:0]

    return with_tables(result, change)


def with_end(result: R, name: str, amount: float) -> R:
    """The shock is worth `amount` more, which ends under `name` without any effect."""
    if not amount:
        return result
    if isinstance(result, Impact):
        result = _with_balance(result, {**result.balance, name: result.balance.get(name, 0.0) + amount})
    return replace(result, value=result.value + amount)


def scaled_ends(result: R, factor: float) -> R:
    """With its value, and all that the value ends in, multiplied."""
    if isinstance(result, Impact):
        result = _with_balance(result, {name: factor * amount for name, amount in result.balance.items()})
    return replace(result, value=factor * result.value)


def _with_balance(result: R, balance: Mapping[str, float]) -> R:
    changes: dict[str, Any] = {"balance": balance}
    return replace(result, **changes)
