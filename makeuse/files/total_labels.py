"""Tell the records that are printed totals from those that are data."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags
from makeuse.core.schemas.declarations import Column, Table
from makeuse.core.words import MAY_BE_TOTAL, is_total
from makeuse.files.body import Known, TableBody
from makeuse.files.numbers import matches


def total_labels(body: TableBody, table: Table, known: Known, real: Mapping[str, frozenset[str]]) -> dict[str, Flags]:
    """For each column that labels a record, the records in which it names a total.

    `real` gives names that are data in a column without codes, such as the items of a concordance.
    """
    columns = [column for column in table.columns if column.name in body.places and _is_label(column, table)]
    labels = {}
    for column in columns:
        closed = column.name in known or bool(column.choices)
        labels[column.name] = _named(body, column, closed, {*known.get(column.name, ()), *real.get(column.name, ())})
        if column.optional or column.blank:
            # `All` beside a rate is meant as a blank, and must not be dropped as a total.
            labels[column.name] &= body.grid.filled[body.cells("value")]
    if not any(flag.any() for flag in labels.values()):
        return labels
    texts = pd.DataFrame({name: body.grid.cells.take(body.places[name]).to_pandas() for name in labels})
    for column in columns:
        if not column.codes and not column.choices:
            labels[column.name] &= _has_parts(texts, labels, column.name, table.key) & _may_sum(body, table, texts)
    return labels


def _is_label(column: Column, table: Table) -> bool:
    in_key = column.name in table.key and not (column.optional or column.blank)
    return column.type == "text" and bool(column.codes or column.choices or in_key)


def _named(body: TableBody, column: Column, closed: bool, real: Collection[str]) -> Flags:
    encoded = body.grid.cells.take(body.places[column.name]).dictionary_encode()
    named = matches(encoded.dictionary, MAY_BE_TOTAL)
    for index in np.flatnonzero(named):
        text = encoded.dictionary[index].as_py()
        named[index] = text not in real and text.casefold() not in column.choices and is_total(text, closed)
    return np.asarray(named[encoded.indices.to_numpy()])


def _has_parts(texts: pd.DataFrame, labels: dict[str, Flags], name: str, key: tuple[str, ...]) -> Flags:
    """A free name is a total only beside what it sums: where `all` is the only income group, it is a group."""
    parts = ~labels[name]
    others = [other for other in labels if other != name and other in key]
    if not others or parts.all() or not parts.any():
        return np.full(len(texts), parts.any())
    line = texts.groupby(others, sort=False).ngroup().to_numpy()
    wider = np.any([labels[other] | (texts[other] == "").to_numpy() for other in others], axis=0)
    return np.asarray(wider | np.isin(line, line[parts]))


def _may_sum(body: TableBody, table: Table, texts: pd.DataFrame) -> Flags:
    """False for the records whose other cells show that their name is meant."""
    possible = np.ones(len(texts), bool)
    for column in table.columns:
        if column.name not in body.places:
            continue
        cells = body.grid.cells.take(body.places[column.name])
        if column.name == "title":
            possible &= [not title or is_total(title) for title in cells.to_pylist()]
        elif "total" in column.choices:
            possible &= ~matches(cells, "(?i)^total$")
        elif column.codes and not any(c.type == "number" and not c.optional for c in table.columns):
            # A row of a concordance that leads to a code.
            possible &= ~body.grid.filled[body.places[column.name]] | column.optional | column.blank
    return possible
