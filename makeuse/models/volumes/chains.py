"""Laspeyres and Fisher volumes, chained from the years that are built or to a later reference year."""

from itertools import pairwise

import pandas as pd

from makeuse.compilation.reclassification import recoded
from makeuse.core.accounts import Accounts
from makeuse.core.errors import RefusalError
from makeuse.core.findings import Finding
from makeuse.core.schemas.volume_tables import CHAINED_VOLUMES, FISHER_VOLUMES
from makeuse.models.volumes.base_year import DeflatedYear, compiled_years, read_indexes, steps_from
from makeuse.models.volumes.fisher import fisher_link
from makeuse.models.volumes.revaluation import revalued, takes_given, year_of_prices
from makeuse.models.volumes.volume_series import (
    SERIES,
    aggregates,
    chained_table,
    price_link,
    series_ratio,
    with_totals,
)
from makeuse.warehouse.other_years import previous_build


def carried_series(now: DeflatedYear, year: int, rows: pd.DataFrame, amounts: list[str]) -> pd.DataFrame:
    carried = recoded(rows, "code", ("industries", "final_demand"), steps_from(now.inputs, year), amounts)
    return carried.groupby(SERIES)[amounts].sum()


def is_linked(now: DeflatedYear, year: int) -> bool:
    """Whether this year can be taken to the prices of another."""
    inputs = now.inputs
    indexed = "prices" in inputs.extracts and (year == inputs.settings.prices.base_year or read_indexes(inputs, year))
    return bool(indexed) or takes_given(inputs, year)


def _links(current: Accounts, constant: Accounts, base: Accounts | None) -> pd.DataFrame:
    """The price change of each series, for each chain's table. Without the year before, Fisher's is 1."""
    fisher = fisher_link(current, constant, base) if base else 1.0
    return pd.DataFrame({CHAINED_VOLUMES.name: price_link(current, constant), FISHER_VOLUMES.name: fisher})


def chains(
    now: DeflatedYear, constant: Accounts, base: Accounts | None, year: int
) -> tuple[dict[str, pd.DataFrame], list[Finding]]:
    """`constant` is at the prices of `year`, whose tables are `base`."""
    wanted, this_year = now.inputs.settings.prices.base_year, now.inputs.year
    values, links = aggregates(now.accounts), _links(now.accounts, constant, base)
    ahead = _links_ahead(now, wanted, values.index) if wanted and wanted > this_year else None
    at_fishers = values / links[FISHER_VOLUMES.name]
    tables, findings, said = {}, list[Finding](), set[int]()
    for name, volumes, start, what in (
        (CHAINED_VOLUMES.name, aggregates(constant), year, "volumes"),
        (FISHER_VOLUMES.name, at_fishers, year if base else this_year, "Fisher volumes"),
    ):
        link = links[name]
        if wanted == this_year:
            tables[name] = chained_table(values, link / link, link / link, this_year)
        elif wanted and ahead is not None:
            tables[name] = chained_table(volumes, 1 / (link * ahead[name]), link, wanted)
        else:
            earlier, reference = _chain_so_far(now, name, start, values.index) or (link / link, start)
            tables[name] = chained_table(volumes, earlier, link, reference)
            if reference != (wanted or reference) and reference not in said:
                said.add(reference)
                lack = f"No unbroken run of built years with {'indexes' if what == 'volumes' else 'tables'}"
                message = f"{lack} reaches {wanted}, so {what} are chained from {reference}."
                findings.append(Finding("chain_started", "", 0.0, message))
    growth = (
        series_ratio(at_fishers, aggregates(base), constant.classifications).to_numpy() - 1 if base else float("nan")
    )
    tables[FISHER_VOLUMES.name]["growth"] = growth
    return tables, findings


def _chain_so_far(now: DeflatedYear, table: str, year: int, series: pd.Index) -> tuple[pd.Series, int] | None:
    """The chained prices of the year before, and their reference year."""
    previous = previous_build(now.inputs.root, now.partition)
    if previous is None or previous.manifest.year != year or year == now.inputs.settings.prices.base_year:
        return None
    rows = previous.table(table)
    if rows.empty:
        return None
    rows = rows.assign(volume=rows["value"].abs(), value=rows["value"].abs() * rows["price_index"] / 100)
    sums = carried_series(now, year, rows, ["value", "volume"])
    prices = (sums["value"] / sums["volume"].where(sums["volume"] > 0)).reindex(series)
    return with_totals(prices), int(rows["reference_year"].iloc[0])


def _links_ahead(now: DeflatedYear, wanted: int, series: pd.Index) -> pd.DataFrame | None:
    """How prices change from this year to a later reference year, if every year in between can be linked."""
    later = compiled_years(now, wanted)
    total = pd.DataFrame(1.0, series, [CHAINED_VOLUMES.name, FISHER_VOLUMES.name])
    for before, after in pairwise([now, *later]):
        try:
            if year_of_prices(after.inputs) != before.inputs.year or not is_linked(after, before.inputs.year):
                return None
            step = revalued(after, before.inputs.year, before.accounts)
        except RefusalError:
            return None  # That year's own build says why.
        total *= _links(after.accounts, step.constant, step.base).reindex(series).apply(with_totals)
    return total if later else None
