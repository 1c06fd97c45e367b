"""Compare printed totals with their cells, and keep those that give the sum of a line's suppressed cells."""

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags, Floats
from makeuse.core.errors import amount_text
from makeuse.core.schemas.declarations import Table
from makeuse.core.words import is_total, plain, quoted
from makeuse.files.body import Known
from makeuse.files.notices import MOST, Notices

_ADDITIVE = ("value", "count", "families")
# What a word in a subtotal's name says that it covers.
_SCOPES = {
    ("intermedi",): ("commodities", "industries"),
    ("value_added", "valeur_ajoutee", "valor_adicionado", "primar", "primair"): ("primary_inputs",),
    ("final",): ("final_demand",),
}


def check_totals(
    frame: pd.DataFrame, labels: dict[str, Flags], table: Table, known: Known, notices: Notices
) -> pd.DataFrame:
    """Compare each total with its cells. Return the totals of whole lines that hold an `x`.

    In the result, the column that was summed over is blank.
    """
    is_sum = np.any(list(labels.values()), axis=0)
    figure = next((column.name for column in table.columns if column.type == "number"), None)
    cells, totals = frame[~is_sum], frame[is_sum]
    if figure is None:
        for row in totals.head(MOST).to_dict("records"):
            name = next(row[name] for name in labels if row[name])
            notices.note("total_left_out", name, f"{quoted(name)} names a total, and was left out.", row["line"])
        return totals.iloc[:0]
    totals = totals[totals[figure].notna()]
    # Totals with the same name that keep the same columns fixed are one total row or column.
    shape = pd.DataFrame(
        {
            name: np.where(flag[totals.index], "=" + totals[name], np.where(totals[name] == "", "", "fixed"))
            for name, flag in labels.items()
        },
        index=totals.index,
    )
    unit = _rounding_unit(frame[figure].to_numpy())
    lines, gaps = [], []
    for roles, group in totals.groupby([shape[name] for name in labels], sort=False):
        fixed = [name for name, role in zip(labels, roles, strict=True) if role == "fixed"]
        named = {name: role[1:] for name, role in zip(labels, roles, strict=True) if role.startswith("=")}
        compared, scope = _compare(cells, group, fixed, named, figure, known, unit)
        gaps.append(compared[compared["disagrees"]])
        if scope is not None and fixed:
            whole = _sums(cells, group, fixed, figure)
            passed = (compared["hidden"] > 0) & (compared["hidden"] == whole["hidden"])
            line = group.assign(
                **dict.fromkeys(named, ""), **{figure: group[figure] + (whole["sum"] - compared["sum"])}
            )
            lines.append(line[passed].assign(partial=not scope.all()))
    if gaps:
        _report(pd.concat(gaps), figure, known, notices)
    if not lines:
        return totals.iloc[:0]
    return pd.concat(lines).sort_values("partial", kind="stable").drop_duplicates(list(labels)).drop(columns="partial")


def _rounding_unit(values: Floats) -> float:
    values = values[np.isfinite(values)]
    for decimals in range(7):
        if np.allclose(values, np.round(values, decimals), rtol=1e-13, atol=0):
            return 10.0**-decimals
    return 0.0


def _parts(values: pd.Series) -> pd.DataFrame:
    return pd.DataFrame(
        {"sum": values.fillna(0), "size": values.abs().fillna(0), "count": 1, "hidden": values.isna() * 1}
    )


def _sums(cells: pd.DataFrame, totals: pd.DataFrame, fixed: list[str], figure: str) -> pd.DataFrame:
    """For each total, the sum of the cells that share its fixed columns."""
    parts = _parts(cells[figure])
    if not fixed:
        return pd.DataFrame(parts.sum().to_dict(), index=totals.index)
    sums = parts.groupby([cells[name] for name in fixed]).sum()
    return totals[fixed].join(sums, on=fixed)[parts.columns].fillna(0)


def _runs(cells: pd.DataFrame, totals: pd.DataFrame, fixed: list[str], figure: str) -> pd.DataFrame:
    """For each total, the sum of those cells that stand between it and the one before."""
    parts = pd.concat([_parts(cells[figure]), _parts(totals[figure]) * 0]).sort_index()
    both = pd.concat([cells, totals]).sort_index()
    line = both.groupby(fixed).ngroup() if fixed else pd.Series(0, index=both.index)
    running = parts.groupby(line).cumsum().loc[totals.index]
    return running - running.groupby(line[totals.index]).shift(fill_value=0)


def _scopes(cells: pd.DataFrame, named: dict[str, str], known: Known) -> list[pd.Series]:
    """The sets of cells that a total may cover, first the one that its name suggests."""
    everything = pd.Series(True, index=cells.index)
    scopes = [everything]
    for column, name in named.items():
        dimension = cells[column].map(known.get(column, {}))
        present = list(dimension.dropna().unique())
        hinted = {one for words, ones in _SCOPES.items() if any(word in plain(name) for word in words) for one in ones}
        options = [dimension == one for one in present if len(present) > 1]
        options = [*(dimension == one for one in present if one in hinted), everything, *options]
        scopes = [scope & option for scope in scopes for option in options]
    return scopes


def _compare(
    cells: pd.DataFrame,
    totals: pd.DataFrame,
    fixed: list[str],
    named: dict[str, str],
    figure: str,
    known: Known,
    unit: float,
) -> tuple[pd.DataFrame, pd.Series | None]:
    """The totals beside the sums of the scope that fits best, and that scope if it can be trusted."""

    def judged(sums: pd.DataFrame) -> pd.DataFrame:
        gap = totals[figure] - sums["sum"]
        beyond = gap.abs() > unit * (sums["count"] + 1) / 2 + 1e-9 * sums["size"]
        return sums.assign(gap=gap, disagrees=beyond & (sums["hidden"] == 0), agrees=~beyond & (sums["hidden"] == 0))

    scopes: list[pd.Series | None] = [*_scopes(cells, named, known), None]
    trials = [
        judged(_runs(cells, totals, fixed, figure) if scope is None else _sums(cells[scope], totals, fixed, figure))
        for scope in scopes
    ]
    # Only lines that agree speak for another scope: one that merely holds an `x` proves nothing.
    best = max(range(len(trials)), key=lambda i: trials[i]["agrees"].sum())
    if trials[best]["disagrees"].sum() >= trials[0]["disagrees"].sum() == 0:
        best = 0
    trial = trials[best]
    repeated = totals.duplicated(fixed).any() if fixed else len(totals) > 1
    vague = not all(
        is_total(name) and "sub" not in plain(name) and "sous" not in plain(name) for name in named.values()
    )
    trusted = not repeated and trial["agrees"].sum() >= max(trial["disagrees"].sum(), vague)
    described = trial.assign(
        line=totals["line"],
        printed=totals[figure],
        name=next(iter(named.values())),
        column=next(iter(named)),
        code=totals[fixed].agg(" ".join, axis=1) if fixed else "",
    )
    return described, scopes[best] if trusted else None


def _report(gaps: pd.DataFrame, figure: str, known: Known, notices: Notices) -> None:
    gaps = gaps.sort_values("gap", key=abs, ascending=False, kind="stable")
    for gap in gaps.head(MOST).to_dict("records"):
        name = quoted(gap["name"]) + (f" for {quoted(gap['code'])}" if gap["code"] else "")
        said = f"{name} is {amount_text(gap['printed'])}, but its cells add up to {amount_text(gap['sum'])}."
        if figure not in _ADDITIVE:
            notices.note("total_left_out", gap["code"], f"{name} names a total, and was left out.", gap["line"])
        elif gap["column"] not in known and gap["code"] and abs(gap["gap"]) > 0.05 * gap["size"]:
            advice = "If it is a total, mend or remove it. If it is data, give it another name."
            notices.refuse(f"{said} {advice}", gap["line"], gap["column"])
        else:
            notices.note("printed_total", gap["code"], f"{said} The cells were used.", gap["line"], gap["gap"])
    if len(gaps) > MOST:
        rest = gaps["gap"].iloc[MOST:].abs()
        notices.note(
            "printed_total", "", f"{len(rest):,} more totals differ from their cells, by less.", None, rest.sum()
        )
