"""Leave the codes that nothing mentions out of the matrices, so that a long classification costs no memory.

Matrices are dense: 20,000 industries would need 3.2 GB for each copy of the inverse, however few have cells.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, replace

import pandas as pd

from makeuse.compilation.previous_year import changes_between
from makeuse.core.classifications import MOST_IDLE, Classifications
from makeuse.core.errors import RefusalError
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.schemas import EXTRACTS
from makeuse.files.project_files import read_inputs
from makeuse.files.year_folders import has_tables
from makeuse.warehouse.freshness import protected_together
from makeuse.warehouse.other_years import orphans, price_year, usable_build, year_before

_DIMENSIONS = ("commodities", "industries", "final_demand", "primary_inputs")
# In these a row without a value, such as a zero or a margin rate, makes no cell.
_VALUED = ("make", "use", "reference_make", "reference_use", "outputs", "satellites", "imported_use", "trade")
_NO_CODES = ("establishment", "enterprise", "stratum", "file", "reason", "author")


def without_idle_codes(inputs: Inputs) -> Inputs:
    """The same inputs, for any project of ordinary size."""
    codes = inputs.classifications
    if all(len(codes.frame(dimension)) <= MOST_IDLE for dimension in _DIMENSIONS):
        return inputs
    named = _mentioned(inputs) | _in_other_builds(inputs) | _candidates(codes)
    unnamed = {name: codes.frame(name).index.difference(list(named), sort=False) for name in _DIMENSIONS}
    if not (idle := {name: found for name, found in unnamed.items() if len(found) > MOST_IDLE}):
        return inputs
    kept = codes.without(idle)
    extracts = {
        name: _without_rows(rows, {c.name: c.codes for c in EXTRACTS[name].columns if c.codes}, codes, kept)
        for name, rows in inputs.extracts.items()
    }
    concordances = {
        name: _without_rows(rows, {"input": ("commodities", "primary_inputs")}, codes, kept)
        for name, rows in inputs.concordances.items()
    }
    message = "{:,} of the {:,} codes in {} have no cells, and are left out of the matrices and the multipliers."
    findings = (
        Finding("idle_codes", name, 0.0, message.format(len(found), len(codes.frame(name)), name))
        for name, found in idle.items()
    )
    return replace(
        inputs,
        classifications=kept,
        extracts=extracts,
        concordances=concordances,
        findings=(*inputs.findings, *findings),
    )


def _without_rows(
    rows: pd.DataFrame, columns: dict[str, tuple[str, ...]], codes: Classifications, kept: Classifications
) -> pd.DataFrame:
    for column, dimensions in columns.items():
        if column in rows:
            rows = rows[~rows[column].isin(codes.codes(*dimensions).difference(kept.codes(*dimensions)))]
    return rows


def _mentioned(inputs: Inputs) -> set[str]:
    """Every text that could give a code a cell. Taking too many costs only memory."""
    tables = [_with_values(name, rows) for name, rows in inputs.extracts.items() if name != "prices"]
    tables += [inputs.ledger, inputs.decisions, *(survey.plants for survey in inputs.surveys.values())]
    texts = {*_texts(tables), *_strings(asdict(inputs.settings))}
    items = {*_texts(inputs.extract(name)[["item"]] for name in ("manufactures", "famex")), *inputs.decisions["item"]}
    for business in inputs.surveys.values():
        items |= {*_strings([business.scope.purchases, business.scope.named_inputs])}
    for homes in inputs.household_surveys.values():
        items |= {above for item in _texts([homes.purchases[["item"]]]) for above in homes.tree.lineage(item)}
        items |= {*homes.covers}
    for rows in (rows for rows in inputs.concordances.values() if "item" in rows):
        items |= {*rows.loc[rows["item"].isin(list(items)), "input"]}
    for dimension in _DIMENSIONS:
        for level in inputs.classifications.levels:
            parents = inputs.classifications.parents(dimension, level)
            # An item may be spread over a whole group. A total or a ledger entry only needs its group to exist.
            texts |= {*parents.index[parents.isin(list(items))]}
            texts |= {*parents[parents.isin(list(texts))].drop_duplicates().index}
    return texts | items


def _with_values(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    if name == "margins":
        return rows[rows["value"].fillna(0.0) != 0]
    return rows[rows["value"] != 0] if name in _VALUED else rows


def _texts(tables: Iterable[pd.DataFrame]) -> Iterator[str]:
    for table in tables:
        for name, column in table.items():
            if name not in _NO_CODES and not pd.api.types.is_numeric_dtype(column):
                yield from column.dropna().unique().tolist()


def _strings(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Iterable):
        for part in value.items() if isinstance(value, dict) else value:
            yield from _strings(part)


def _candidates(codes: Classifications) -> set[str]:
    """What a rule may fill unasked: margins' suppliers, and the first categories and primary inputs of each kind."""
    found = {*codes.margins["goes_to"], *codes.dummies("industries"), *codes.dummies("commodities")}
    for frame in (codes.final_demand, codes.primary_inputs):
        for ordered in (frame, frame.sort_index()):
            found |= {*ordered.groupby("kind").head(2).index}
    return found


def _in_other_builds(inputs: Inputs) -> set[str]:
    """The codes of the years that it is compared with. Regions that are protected together all keep the same ones."""
    root, own, prices = inputs.root, Partition(inputs.region, inputs.year), inputs.settings.prices
    named: set[str] = set()
    for partition in {own, *protected_together(root, own.year, inputs.settings)}:
        before = year_before(root, partition)
        years = {own.year, before and before.year, price_year(root, partition, prices), prices.base_year}
        for other in (partition._replace(year=year) for year in years if year):
            if other != own and (has_tables(root, other) or other in orphans(root)):
                with suppress(RefusalError):  # Whatever needs that year says what is wrong with it.
                    named |= _of_year(inputs, other)
    return named


def _of_year(inputs: Inputs, other: Partition) -> set[str]:
    is_read = other.year < inputs.year or not has_tables(inputs.root, other)
    if is_read and (build := usable_build(inputs.root, other)):
        named = {*_texts(build.table(name) for name in ("make", "use", "use_purchasers"))}
    else:
        named = _mentioned(read_inputs(inputs.root, other))
    steps = changes_between(inputs, *sorted((other.year, inputs.year)))
    for step in steps if other.year < inputs.year else reversed(steps):
        named |= {*_texts([step.loc[step[["from", "to"]].isin(list(named)).any(axis=1), ["from", "to"]]])}
    return named
