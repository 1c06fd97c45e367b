"""The open model of one level of a release. It is computed from published numbers alone, so it discloses nothing."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import DETAIL, MIXED_KIND, Grouping, grouping, regroup, split_by_kind
from makeuse.core.classifications import AXES, LEVEL_PREFIX, Classifications
from makeuse.core.errors import RefusalError, amount_text
from makeuse.core.findings import Finding
from makeuse.core.schemas import OUTPUTS
from makeuse.core.settings.model_settings import Model
from makeuse.disclosure.controlled_rounding import nearest
from makeuse.disclosure.public_dummies import with_dummies
from makeuse.disclosure.public_tables import PublishedLevel, account_tables, at_producers_prices
from makeuse.models.national.levels import level_settings
from makeuse.models.national.model_outputs import coefficient_tables, ratio_tables
from makeuse.models.national.open_model import open_model

_COEFFICIENTS = ("market_shares", "input_coefficients", "leakages", "inverse", "impact")


def by_kind(release: Mapping[str, PublishedLevel], level: str, unit: float) -> PublishedLevel | None:
    """The level with each group that joins kinds split into parts, or None if it has no such group.

    A part is the sum of the detail's published cells. If one of those is hidden, the part is hidden too, unless the
    group's own cell is published and its other parts are known. Each part has its group as its parent.
    """
    detail, whole = release[DETAIL], release[level]
    groups = grouping(detail.accounts.classifications, level)
    parts = split_by_kind(detail.accounts.classifications, groups)
    if all((parts[name] == groups[name]).all() for name in MIXED_KIND):
        return None
    summed = regroup(detail.accounts, parts)
    parents = {name: groups[name].groupby(parts[name], sort=False).first() for name in MIXED_KIND}
    frames = {
        name: summed.classifications.frame(name).assign(**{LEVEL_PREFIX + level: parents[name]}) for name in MIXED_KIND
    }
    make, use = (
        _completed(
            getattr(summed, table),
            getattr(whole.accounts, table),
            *(pd.concat([parents[name] for name in axis]) for axis in axes),
            unit=unit,
        )
        for table, axes in AXES.items()
    )
    totals = {name: _part_totals(detail, whole, name, parts, parents, unit) for name in MIXED_KIND}
    accounts = at_producers_prices(replace(summed.classifications, **frames), make, use)
    return PublishedLevel(accounts, pd.concat(totals | {"economy": whole.totals.loc["economy"]}))


def _part_totals(
    detail: PublishedLevel, whole: PublishedLevel, name: str, parts: Grouping, parents: Grouping, unit: float
) -> pd.Series:
    summed = detail.total(name).groupby(parts[name], sort=False).sum(skipna=False)
    same = pd.Series({"total": "total"})
    frames = summed.to_frame("total"), whole.total(name).to_frame("total")
    return _completed(*frames, parents[name], same, unit=unit)["total"]


def _completed(
    parts: pd.DataFrame, whole: pd.DataFrame, rows: pd.Series, columns: pd.Series, *, unit: float
) -> pd.DataFrame:
    """`parts`, with the cell of `whole` where a group is not split, and its remainder where one part is unknown."""
    down, across = whole.index.get_indexer(rows[parts.index]), whole.columns.get_indexer(columns[parts.columns])
    group = down[:, None] * whole.shape[1] + across
    values = parts.to_numpy(float)
    unknown = np.isnan(values)
    count, missing, known = (
        np.bincount(group.ravel(), weights.ravel(), whole.size)[group]
        for weights in (np.ones(values.shape), unknown.astype(float), np.nan_to_num(values))
    )
    published = whole.to_numpy(float).ravel()[group]
    found = np.select([count == 1, unknown & (missing == 1)], [published, published - known], values)
    return pd.DataFrame(nearest(found, unit), parts.index, parts.columns)


def balanced_tables(
    published: PublishedLevel, level: str, detail: Classifications, settings: Model, unit: float
) -> tuple[dict[str, pd.DataFrame], list[Finding]]:
    """The files of `balanced/`. No group of `published` joins kinds, and `detail` has the codes that it sums."""
    balanced, findings = with_dummies(published, unit), []
    try:
        imports = published.accounts.classifications.of_kind("final_demand", "imports")
        if published.total("final_demand")[imports].hasnans:
            raise RefusalError("Total imports are hidden, and a model without them would overstate every effect.")
        model = level_settings(settings, split_by_kind(detail, grouping(detail, level))["commodities"])
        if named := model.household_supply:
            model = replace(model, household_supply=tuple(code for code in named if code in balanced.make.columns))
        coefficients = coefficient_tables(open_model(balanced, model))
    except RefusalError as reason:
        findings.append(Finding("public_model_left_out", level, 0.0, f"Level {level} has no public inverse. {reason}"))
        coefficients = ratio_tables(balanced)
    else:
        findings += _estimated_trade(balanced, published, level)
    tables = account_tables(balanced)
    tables |= {name: OUTPUTS[name].conform(coefficients[name]) for name in _COEFFICIENTS if name in coefficients}
    return tables, findings


def _estimated_trade(balanced: Accounts, published: PublishedLevel, level: str) -> list[Finding]:
    codes = balanced.classifications
    added = codes.dummies("final_demand").difference(published.accounts.classifications.purchasers)
    amount = float(balanced.use[added].drop(codes.dummies("commodities")).abs().to_numpy().sum())
    message = (
        f"At level {level}, the public leakage shares and inverse rest on estimates of {amount_text(amount)} of "
        "hidden imports, other supply and exports."
    )
    return [Finding("public_trade_estimated", level, amount, message)] if len(added) else []
