"""Carry tables across a change of classification."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from makeuse.compilation.hidden.own_products import own_products
from makeuse.core.accounts import Accounts
from makeuse.core.classifications import AXES, MOST_IDLE, Classifications
from makeuse.core.code_columns import is_among
from makeuse.core.errors import Problem, RefusalError, amount_text
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import to_cells

# Each step has `dimension`, `from`, `to` and `share`. A code that a step does not name stays as it is.
Steps = Sequence[pd.DataFrame]

_REFERENCES = {"reference_make": "make", "reference_use": "use"}
_COLUMNS = {
    "make": dict(zip(("industry", "commodity"), AXES["make"], strict=True)),
    "use": dict(zip(("input", "purchaser"), AXES["use"], strict=True)),
    "margins": {"commodity": ("commodities",), "purchaser": AXES["use"][1], "margin": ("margins",)},
}
_ROUNDING = 0.005
_ALIKE = 0.1


def as_step(changes: pd.DataFrame, file: str) -> pd.DataFrame:
    """A `changes` table with every share given, and summing to exactly 1 for each earlier code."""
    key = [changes["dimension"], changes["from"]]
    shares = changes["share"].fillna((~changes.duplicated(["dimension", "from"], keep=False)).astype(float))
    totals = shares.groupby(key).transform("sum")
    wrong = changes[(totals - 1).abs() > _ROUNDING].drop_duplicates(["dimension", "from"])
    if len(wrong):
        advice = "must be given and sum to 1, or the reference's totals would change."
        raise RefusalError(
            *(
                Problem(f"The shares of '{code}' {advice}", file, int(line), "share")
                for code, line in zip(wrong["from"], wrong["line"], strict=True)
            )
        )
    return changes[["dimension", "from", "to"]].assign(share=shares / totals)


def backwards(steps: Steps) -> list[pd.DataFrame]:
    """The steps in reverse, from later codes to earlier ones.

    A merged code is copied whole to each code that it came from, so the result serves for ratios and not for totals.
    """
    turned = []
    for step in reversed(steps):
        named = pd.MultiIndex.from_frame(step[["dimension", "from"]])
        staying = step[~pd.MultiIndex.from_frame(step[["dimension", "to"]]).isin(named)]
        staying = staying.drop_duplicates(["dimension", "to"]).assign(**{"from": lambda s: s["to"], "share": 1.0})
        turned.append(pd.concat([step.rename(columns={"from": "to", "to": "from"}), staying]))
    return turned


def recoded(
    rows: pd.DataFrame, column: str, dimensions: Sequence[str], steps: Steps, amounts: Sequence[str] = ("value",)
) -> pd.DataFrame:
    """The rows with one column in later codes, and their amounts shared out. Rows that meet are not yet summed."""
    for step in steps:
        moves = step.loc[step["dimension"].isin(dimensions), ["from", "to", "share"]]
        if len(moves) and len(rows):
            joined = rows.merge(moves, left_on=column, right_on="from", how="left")
            shared = {name: joined[name] * joined["share"].fillna(1.0) for name in amounts}
            rows = joined.assign(**{column: joined["to"].fillna(joined[column])}, **shared)[rows.columns]
    return rows


def carry_cells(cells: pd.DataFrame, table: str, steps: Steps) -> pd.DataFrame:
    """The cells of `make`, `use` or `margins` in later codes."""
    for step in steps:
        paired = cells.iloc[:0]
        if table == "make":
            cells, paired = _split_together(cells, step)
        for column, dimensions in _COLUMNS[table].items():
            cells = recoded(cells, column, dimensions, [step])
        cells = pd.concat([cells, paired], ignore_index=True)
    return cells


def _split_together(cells: pd.DataFrame, step: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells of Make that are still to be recoded, and those whose industry and commodity were split together.

    Each new industry makes as much of its own new commodity as the two shares allow. With 60% of the industry and 61%
    of the commodity, coal plants make 60 of coal power, and wind farms the other 1 and all 39 of wind power.
    """
    parts = {key: rows.set_index("to")["share"] for key, rows in step.groupby(["dimension", "from"]) if len(rows) > 1}
    split = {
        dimension: [code for name, code in parts if name == dimension] for dimension in ("industries", "commodities")
    }
    is_main = cells["value"] == cells.groupby("industry")["value"].transform("max")
    done, pieces = [], [cells.iloc[:0]]
    for at in np.flatnonzero(
        cells["industry"].isin(split["industries"]) & cells["commodity"].isin(split["commodities"])
    ):
        cell = cells.iloc[at]
        makers, products = parts["industries", cell["industry"]], parts["commodities", cell["commodity"]]
        pairs = _own_parts(makers, products) if is_main.iloc[at] or cell["industry"] == cell["commodity"] else []
        if not pairs:
            continue
        shares = pd.DataFrame(0.0, makers.index, products.index)
        for maker, product in pairs:
            room = makers[maker] - shares.loc[maker].sum(), products[product] - shares[product].sum()
            shares.loc[maker, product] = min(room)
        down, across = (makers - shares.sum(axis=1)).clip(lower=0), (products - shares.sum()).clip(lower=0)
        if down.sum() > 1e-12:
            shares += np.outer(down, across) / down.sum()
        made = to_cells(shares, "industry", "commodity", "share")
        copies = cells.iloc[[at] * len(made)].reset_index(drop=True)
        pieces.append(copies.assign(**made[["industry", "commodity"]], value=copies["value"] * made["share"]))
        done.append(at)
    return cells.iloc[np.setdiff1d(np.arange(len(cells)), done)], pd.concat(pieces)


def _own_parts(makers: pd.Series, products: pd.Series) -> list[tuple[str, str]]:
    """Pairs of new industry and commodity: by their codes, or else in the order listed if their shares are alike."""
    if pairs := own_products(makers.index, products.index):
        return sorted(pairs)
    alike = len(makers) == len(products) and np.abs(makers.to_numpy() - products.to_numpy()).max() <= _ALIKE
    return list(zip(makers.index, products.index, strict=True)) if alike else []


def carry_accounts(accounts: Accounts, steps: Steps, codes: Classifications, *, compact: bool = False) -> Accounts:
    """Another year's tables in these codes, for comparison. What has no place in them is left out.

    If `compact`, so are the codes of a very long classification that have no cells.
    """
    tables, carried, used = accounts.to_tables(), {}, {*codes.margins["goes_to"]}
    for name, table in (("make", "make"), ("use", "use"), ("use_purchasers", "use"), ("margins", "margins")):
        cells = carry_cells(tables[name], table, steps)
        for column, dimensions in _COLUMNS[table].items():
            cells = cells[cells[column].isin(codes.codes(*dimensions))]
            used.update(cells[column].unique() if compact else ())
        carried[name] = cells
    if compact and max(len(codes.inputs), len(codes.purchasers)) > MOST_IDLE:
        sides = ("industries", "commodities", "final_demand")
        codes = codes.without({name: codes.codes(name).difference(list(used)) for name in sides})
    return Accounts.from_tables(codes, carried)


def carry_reference(inputs: Inputs) -> Inputs:
    """The inputs with their reference in this year's codes."""
    changes = inputs.concordances.get("changes")
    steps = [] if changes is None else [as_step(changes, inputs.files.get("concordances/changes", "changes"))]
    extracts, findings = dict(inputs.extracts), list(inputs.findings)
    for name, table in _REFERENCES.items():
        if inputs.extract(name).empty:
            continue
        cells = carry_cells(inputs.extract(name), table, steps)
        for column, dimensions in _COLUMNS[table].items():
            known = is_among(cells[column], inputs.classifications.codes(*dimensions))
            findings += _dropped(cells[~known].groupby(column)["value"].sum(), name, inputs.year)
            cells = cells[known]
        merged = cells.groupby(list(_COLUMNS[table]))
        summed = merged.agg(alterability=("alterability", "min"), line=("line", "min"))
        extracts[name] = summed.assign(value=merged["value"].sum(min_count=1)).reset_index()
    return replace(inputs, extracts=extracts, findings=tuple(findings))


def _dropped(lost: pd.Series, reference: str, year: int) -> list[Finding]:
    return [
        Finding(
            "reference_dropped",
            code,
            value,
            f"{code} is not in this year's classification, so {reference} lost {amount_text(value)}. "
            f"Say what it became in concordances/{year}/changes.csv.",
        )
        for code, value in lost.items()
    ]
