"""Choose between the codes and the value labels of a Stata or SPSS variable."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from makeuse.core.schemas.declarations import Column, Table
from makeuse.core.words import plain, quoted
from makeuse.files.body import Known, TableBody
from makeuse.files.notices import Notices


def with_value_labels(
    body: TableBody, table: Table, known: Known, real: Mapping[str, frozenset[str]], notices: Notices
) -> TableBody:
    """The body with labels in place of codes in each column where the labels are what the project knows."""
    grid, declared = body.grid, {column.name: column for column in table.columns}
    if body.across or not grid.marks.value_labels:
        return body
    names, cells, typed = {position: name for name, position in body.columns.items()}, grid.cells, grid.typed.copy()
    for position, labels in grid.marks.value_labels.items():
        places = grid.places(body.rows, position)
        texts = cells.take(places).to_pylist()
        present = {text: labels.get(text, text) for text in texts if text}
        column = declared.get(names.get(position, ""), Column("", "text", ""))
        if column.type != "text":
            _refuse_labelled_figures(body, column.name, texts, labels, notices)
        elif _takes_labels(column, present, {*known.get(column.name, ()), *real.get(column.name, ())}, notices):
            source = np.arange(len(cells))
            source[places], typed[places] = len(cells) + np.arange(len(places)), False
            cells = pa.concat_arrays([cells, pa.array([present.get(t, t) for t in texts], pa.string())]).take(source)
    return replace(body, grid=replace(grid, cells=cells, typed=typed))


def _takes_labels(column: Column, present: Mapping[str, str], allowed: Collection[str], notices: Notices) -> bool:
    if column.choices:
        return any(plain(label) in column.choices for label in present.values())
    if not allowed:
        # Two plants of one name must stay two.
        return len(set(present.values())) == len(present)
    codes, labels = (sum(text in allowed for text in texts) for texts in (present, present.values()))
    differing = [code for code, label in present.items() if code != label]
    if codes == labels == len(present) and differing:
        notices.refuse(
            f"Both the numbers and their value labels are codes of the project: {quoted(differing[0])} is labelled "
            f"{quoted(present[differing[0]])}. Save the variable as text, with the codes that are meant.",
            None,
            column.name,
        )
    return labels > codes


def _refuse_labelled_figures(
    body: TableBody, name: str, texts: list[str], labels: Mapping[str, str], notices: Notices
) -> None:
    """A figure with a label, such as 99999 for `refused`, is a code for a missing value."""
    notices.refuse_each(
        [record for record, text in enumerate(texts) if text in labels and text != "0"],
        lambda record: (
            f"{texts[record]} is labelled {quoted(labels[texts[record]])}, so it is a code and not a figure. "
            "Give the figure, or remove the row.",
            *body.where(record, name),
        ),
    )
