"""How the office could hide less: which sensitive numbers cost the most, and what would free them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from makeuse.core.array_types import Integers
from makeuse.core.errors import RefusalError, amount_text
from makeuse.core.findings import Finding
from makeuse.core.outcome import Outcome, T
from makeuse.core.schemas.disclosure_tables import DISCLOSURE_ADVICE, SUPPRESSION_COSTS
from makeuse.disclosure.cell_lists import names_of
from makeuse.disclosure.protection import Protection, protect
from makeuse.disclosure.remedies import Merger, Remedy, code_lines, merger_for, waiver_for
from makeuse.disclosure.suppression_costs import SuppressionCosts

# Remedies are sought for so many of the costliest sensitive numbers, and of the largest secondary cells.
COSTLIEST = 8
LARGEST_SECONDARY = 3
# By default the suppression is run again for so many remedies at most, and for fewer as its shifts pass the budget.
MOST_TRIALS = 4
SHIFT_BUDGET = 100
# Advice is a finding if it would free this share of what is hidden.
WORTH_SAYING = 0.05


@dataclass(frozen=True)
class _Advice:
    """`number` is the costliest of the `count` sensitive numbers that the remedy frees."""

    remedy: Remedy
    number: int
    count: int
    value: float
    tried: bool = False


def with_advice(outcome: Outcome[T], protection: Protection, returns: pd.DataFrame) -> Outcome[T]:
    """With the tables `suppression_costs` and `disclosure_advice`, and a finding for the best remedy."""
    costs, cells = SuppressionCosts(protection), protection.sensitive.cells
    own = np.zeros(len(cells.values))
    own[: len(costs.sizes)] = costs.sizes
    cost = costs.is_sensitive * (own + costs.secondary_values)
    places = cells.places.drop_duplicates("number").set_index("number").loc[np.flatnonzero(costs.is_sensitive)]
    places = places.assign(
        value=cells.values[places.index],
        rule=protection.sensitive.numbers.rule[places.index],
        secondary_value=costs.secondary_values[places.index],
        cost=cost[places.index],
    )

    order = np.argsort(-cost.astype(np.float32), kind="stable")
    estimates = (_estimated(remedy, costs, order) for remedy in _remedies(costs, order[cost[order] > 0][:COSTLIEST]))
    advice, trials = _ranked([each for each in estimates if each]), _trials(costs)
    advice = _ranked([*(_tried(each, costs, returns) for each in advice[:trials]), *advice[trials:]])
    advice = [each for each in advice if each.value > 0]
    names = names_of(cells, np.array([each.number for each in advice], int))
    rows = [
        (rank, each.remedy.kind, " + ".join(each.remedy.names), name, each.count, each.value, each.tried)
        for rank, (each, name) in enumerate(zip(advice, names, strict=True), 1)
    ]
    tables = {
        SUPPRESSION_COSTS.name: SUPPRESSION_COSTS.conform(places),
        DISCLOSURE_ADVICE.name: DISCLOSURE_ADVICE.conform(pd.DataFrame(rows, columns=DISCLOSURE_ADVICE.names)),
    }
    best = [each for each in advice if each.tried or not trials][:1]
    worth_saying = [each for each in best if each.value >= WORTH_SAYING * costs.total]
    findings = (*outcome.findings, *(_finding(each, costs.total) for each in worth_saying))
    return replace(outcome, tables={**outcome.tables, **tables}, findings=findings)


def _remedies(costs: SuppressionCosts, costliest: Integers) -> list[Remedy]:
    """For each costly number by itself, and for all the numbers that need one large secondary cell."""
    sensitive = costs.protection.sensitive
    found: list[Remedy | None] = []
    lines = [code_lines(sensitive.cells, dimension) for dimension in ("commodities", "industries")]
    for number in costliest.tolist():
        found.append(waiver_for(sensitive, np.array([number])))
        found += [merger_for(sensitive, number, each) for each in lines]
    secondary = np.flatnonzero(costs.secondary)
    for cell in secondary[np.argsort(-costs.sizes[secondary].astype(np.float32), kind="stable")][:LARGEST_SECONDARY]:
        if 1 < len(users := np.sort(costs.needs[[cell]].indices)) <= COSTLIEST:
            found.append(waiver_for(sensitive, users.astype(np.int64)))
    distinct: dict[tuple[str, frozenset[str]], Remedy] = {}
    for remedy in found:
        if remedy:
            distinct.setdefault((remedy.kind, frozenset(remedy.names)), remedy)
    return list(distinct.values())


def _estimated(remedy: Remedy, costs: SuppressionCosts, order: Integers) -> _Advice | None:
    """What the remedy frees if every other sensitive number keeps the cover that it has."""
    freed = remedy.freed(costs.protection.sensitive)
    if not len(freed):
        return None
    hidden = remedy.joined(costs.hidden_without(freed))
    value = costs.total - float(costs.sizes[hidden].sum())
    return _Advice(remedy, int(order[np.isin(order, freed)][0]), len(freed), value)


def _trials(costs: SuppressionCosts) -> int:
    """None where other releases shape the pattern, as a trial sees this table alone."""
    protection = costs.protection
    if costs.settled.any():
        return 0
    asked = protection.sensitive.policy.rules.advice_trials
    work = len(protection.shifts) + len(costs.sizes) / 200
    return min(MOST_TRIALS, int(SHIFT_BUDGET / max(work, 1))) if asked is None else asked


def _tried(advice: _Advice, costs: SuppressionCosts, returns: pd.DataFrame) -> _Advice:
    """What the remedy frees when the table is protected anew."""
    protection = costs.protection
    try:
        after = protect(*advice.remedy.applied(protection.accounts, returns, protection.sensitive.policy))
    except RefusalError:  # It would hide a cell that must be published.
        return replace(advice, value=0.0, tried=True)
    return replace(advice, value=costs.total - SuppressionCosts(after).total, tried=True)


def _ranked(advice: list[_Advice]) -> list[_Advice]:
    """The one that frees most comes first. Of equals, the one that asks least of others."""
    return sorted(advice, key=lambda each: (-np.float32(each.value), len(each.remedy.names)))


def _finding(advice: _Advice, hidden: float) -> Finding:
    """It names no enterprise, as findings are printed on the terminal."""
    remedy = advice.remedy
    if isinstance(remedy, Merger):
        action = f"Merging the {remedy.dimension} {' and '.join(remedy.names)}"
    else:
        action = (
            "A waiver from one enterprise"
            if len(remedy.names) == 1
            else f"Waivers from {len(remedy.names)} enterprises"
        )
    message = (
        f"{action} would free {'' if advice.tried else 'an estimated '}{amount_text(round(advice.value))} of the "
        f"{amount_text(round(hidden))} hidden in Make and Use. The table `disclosure_advice` has the particulars."
    )
    return Finding("less_could_be_hidden", "", advice.value, message)
