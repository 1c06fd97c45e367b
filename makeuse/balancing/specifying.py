"""State a System as two tables: the cells, and the constraints term by term."""

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing.arrays import (
    CELL_COLUMNS,
    CONSTRAINT_COLUMNS,
    check_columns,
    label_text,
    number_column,
    refuse_where,
)
from makeuse.balancing.problem import System
from makeuse.core.errors import RefusalError, listed, suggestion


def system_from_tables(cells: pd.DataFrame, constraints: pd.DataFrame) -> System:
    """A System from `cells`, indexed by label, and `constraints`, which has a row for each term.

    A term has the name of its `constraint` and a `coefficient` (1). It picks cells by any of their index levels or
    further columns, such as a sector; a blank picks all. `target`, `sense`, `alterability` and `precision` may stand on
    any one row of a constraint. Only an identity, which has coefficients of both signs, may leave out its target of 0.
    """
    check_columns(cells, "cell", CELL_COLUMNS)
    check_columns(constraints, "constraint", ("constraint", "coefficient", *CONSTRAINT_COLUMNS))
    refuse_where(cells.index.duplicated(), cells.index, "More than one cell has the label")
    if "constraint" not in constraints.columns or _blank(constraints["constraint"]).any():
        raise RefusalError("Every row of the constraints needs a name in a column named 'constraint'.")
    terms = constraints.mask(_blank(constraints)).set_index("constraint")
    keys = cells.drop(columns=[*CELL_COLUMNS, *cells.index.names], errors="ignore").reset_index()
    picks = terms.drop(columns=["coefficient", *CONSTRAINT_COLUMNS], errors="ignore")
    for column in picks.columns.difference(keys.columns):
        known = [*map(str, keys.columns), "coefficient", *CONSTRAINT_COLUMNS]
        raise RefusalError(
            f"The constraints have a column '{column}', but the cells have no such column or index level."
            + suggestion(str(column), known)
        )
    several = ~picks.map(pd.api.types.is_hashable).to_numpy(dtype=bool).all(axis=1)
    refuse_where(several, terms.index, "A term takes one label in each column; give each label a row of its own")
    term, cell = _picked_cells(keys, picks)
    line, names = pd.factorize(terms.index)
    coefficients = number_column(terms, "term", "coefficient", 1.0)
    twice = term[pd.DataFrame({"line": line[term], "cell": cell, "coefficient": coefficients[term]}).duplicated()]
    refuse_where(names.isin(terms.index[twice]), names, "Two terms pick the same cell, which would count twice, in")
    return System(
        cells=cells[[column for column in CELL_COLUMNS if column in cells.columns]],
        constraints=_settings(terms.assign(coefficient=coefficients), names),
        coefficients=sparse.csr_array((coefficients[term], (line[term], cell)), shape=(len(names), len(cells))),
    )


def _blank(table: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    return table.isna() | table.isin([""])


def _picked_cells(keys: pd.DataFrame, picks: pd.DataFrame) -> np.ndarray:
    """Positions of terms, over those of the cells they pick. One join serves all terms that fill the same columns."""
    patterns, pattern = np.unique(picks.notna().to_numpy(dtype=bool), axis=0, return_inverse=True)
    pairs = [np.empty((2, 0), dtype=np.intp)]
    for number, filled in enumerate(patterns):
        columns = picks.columns[filled]
        chosen = np.flatnonzero(pattern == number)
        left = _numbered(picks.iloc[chosen], columns).assign(term=chosen)
        right = _numbered(keys, columns).assign(cell=np.arange(len(keys)))
        joined = left.merge(right, on=list(range(len(columns)))) if len(columns) else left.merge(right, how="cross")
        pairs.append(joined[["term", "cell"]].to_numpy(dtype=np.intp).T)
    found = np.hstack(pairs)
    idle = np.bincount(found[0], minlength=len(picks)) == 0
    if idle.any():
        texts = (f"{label_text(name)} ({label_text(tuple(pick.dropna()))})" for name, pick in picks[idle].iterrows())
        raise RefusalError(f"These terms pick no cell; check their labels (1 is not '1'): {listed(texts)}.")
    return found


def _numbered(table: pd.DataFrame, columns: pd.Index) -> pd.DataFrame:
    """The columns under names that cannot clash with the user's, and in a type that joins with any other."""
    return table[columns].astype(object).set_axis(range(len(columns)), axis="columns")


def _settings(terms: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    settings = pd.DataFrame({"target": np.nan}, names.rename("constraint"))
    for column in terms.columns.intersection(CONSTRAINT_COLUMNS):
        given = terms[column].groupby(level=0, sort=False)
        refuse_where((given.nunique() > 1).to_numpy(), names, f"A constraint's rows give more than one {column}")
        settings[column] = given.first()
    signs = terms["coefficient"].groupby(level=0, sort=False)
    identity = ((signs.min() < 0) & (signs.max() > 0)).to_numpy()
    refuse_where(settings["target"].isna().to_numpy() & ~identity, names, "A total needs a target, even if that is 0")
    return settings.assign(target=number_column(settings, "constraint", "target", 0.0))
