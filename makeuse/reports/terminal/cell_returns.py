"""The returns under a survey's cell: the largest in full, the rest summed, and what leads on to the first estimate."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from makeuse.core.errors import amount_text
from makeuse.core.schemas.household_tables import HOUSEHOLD_CONTRIBUTIONS
from makeuse.core.schemas.survey_tables import ITEM_CELLS, RETURN_LINES, RETURN_WEIGHTS, SURVEY_CELLS
from makeuse.core.text_tables import short, text_table
from makeuse.core.words import printable
from makeuse.reports.figures import counted, share
from makeuse.warehouse.builds import Build, Where

_MOST, _MOST_CHANGED = 10, 5
_QUESTION = ["industry", "flow", "item"]


class Tables(Protocol):
    def table(self, name: str, where: Where | None = None) -> pd.DataFrame: ...


def contributions(tables: Tables, where: Mapping[str, str]) -> pd.DataFrame:
    """The lines of plants' or households' returns in a cell, largest first. `value` is each one's part of it."""
    of_households = "famex" in set(tables.table(SURVEY_CELLS.name, where)["source"])
    parts = tables.table(HOUSEHOLD_CONTRIBUTIONS.name, where) if of_households else _plant_lines(tables, where)
    return parts if parts.empty else parts.sort_values("value", key=abs, ascending=False, kind="stable")


def survey_lines(build: Build, where: Mapping[str, str], source: str, first: float) -> list[str]:
    """Nothing for a cell that no survey has, or a version that kept no returns."""
    lines = []
    for survey in build.table(SURVEY_CELLS.name, where).itertuples():
        of_households, parts = survey.source == "famex", contributions(build, where)
        if parts.empty:
            continue
        shown = parts.head(_MOST)
        if of_households:
            header, rows = _household_rows(shown)
            total, rest = survey.estimate, survey.estimate - shown["value"].sum()
            sums = [("all other spending", rest)] if _matters(rest, total) else []
        else:
            shown = pd.concat([shown, _most_changed(parts.drop(shown.index))])
            header, rows = _plant_rows(shown)
            total, others = parts["value"].sum(), parts["value"].drop(shown.index)
            sums = [(counted(len(others), "other line"), others.sum())] if len(others) else []
        sums.append(("the survey in all", total))
        if _matters(first - total, total):
            sums += [(_between(build, where, survey.source, source), first - total), ("first estimate", first)]
        rows += [("", label, *[""] * (len(header) - 4), float(value), "") for label, value in sums]
        lines += ["", _quality(survey), _table(header, rows), ""]
    return lines


def _matters(part: float, whole: float) -> bool:
    return abs(part) > 1e-9 * abs(whole)


def _plant_lines(build: Tables, where: Mapping[str, str]) -> pd.DataFrame:
    """Each line of a return that has a part in the cell, or had one as reported. `value` is that part."""
    items = build.table(ITEM_CELLS.name, where)
    if items.empty:
        return items
    lines = build.table(RETURN_LINES.name, {name: items[name].unique() for name in _QUESTION})
    lines = lines.merge(items[[*_QUESTION, "sign", "share"]], on=_QUESTION)
    used = lines["used"].fillna(0.0)
    is_here = (lines["sign"] == 0) | (lines["sign"] == np.sign(used))
    lines = lines[is_here & ((used != 0) | (lines["rule"] != ""))]
    plants = build.table(RETURN_WEIGHTS.name, {"industry": items["industry"].unique()})
    lines = lines.merge(plants[["establishment", "weight"]], on="establishment")
    return lines.assign(value=lines["used"].fillna(0.0) * lines["weight"] * lines["share"])


def _most_changed(lines: pd.DataFrame) -> pd.DataFrame:
    """A figure that an edit made small is as much of the cell's story as one that is large."""
    moved = ((lines["used"].fillna(0.0) - lines["reported"].fillna(0.0)) * lines["weight"] * lines["share"]).abs()
    return lines[lines.index.isin(moved[moved > 0].nlargest(_MOST_CHANGED).index)]


def _plant_rows(lines: pd.DataFrame) -> tuple[Sequence[str], list[Sequence[object]]]:
    header = ("establishment", "item", "reported", "used", "rule", "weight", "share", "in the cell", "where")
    several = lines["flow"].nunique() > 1
    return header, [
        (
            *(_name(line.establishment), _name(line.item) + f" ({line.flow})" * several, *_figures(line)),
            *(f"{line.weight:,.3f}", "" if line.share == 1 else f"{line.share:.1%}", line.value, _place(line)),
        )
        for line in lines.itertuples()
    ]


def _household_rows(lines: pd.DataFrame) -> tuple[Sequence[str], list[Sequence[object]]]:
    header = ("household", "item", "reported", "used", "rule", "a year", "weight", "share", "in the cell", "where")
    return header, [
        (
            *(_name(line.household), _name(line.item), *_figures(line), f"x {line.times:.4g}", f"{line.weight:,.1f}"),
            *("" if line.share == 1 else f"{line.share:.1%}", line.value, _place(line)),
        )
        for line in lines.itertuples()
    ]


def _name(text: str) -> str:
    return printable(short(text, 30))


def _figures(line: Any) -> tuple[object, ...]:
    return "missing" if pd.isna(line.reported) else line.reported, line.used, printable(line.rule)


def _place(line: Any) -> str:
    return printable(f"{line.file}, line {line.line}")


def _table(header: Sequence[str], rows: list[Sequence[object]]) -> str:
    """Without the columns that no row fills."""
    kept = [k for k in range(len(header)) if any(row[k] != "" for row in rows)]
    return text_table([header[k] for k in kept], [[row[k] for k in kept] for row in rows])


def _quality(survey: Any) -> str:
    who = counted(survey.respondents, "household" if survey.source == "famex" else "return")
    if pd.isna(survey.standard_error):
        error = "its standard error cannot be estimated"
    elif survey.standard_error == 0:
        error = "no sampling error"
    else:
        error = f"standard error {amount_text(survey.standard_error)} ({share(survey.standard_error, survey.estimate)})"
    imputed = f"{share(survey.imputed_share, 1.0)} imputed" if survey.imputed_share > 0 else "nothing imputed"
    units = "; households' own amounts are in plain currency" * (survey.source == "famex")
    return f"Survey            {who}; {error}; {imputed}\n                  These lines are confidential{units}."


def _between(build: Build, where: Mapping[str, str], survey: str, source: str) -> str:
    """What takes the survey's figure to the first estimate."""
    if source == "reference":
        return "added by the reference, for what the survey does not cover"
    if source != survey:
        return f"replaced by `{source}`"
    if survey == "famex":
        return "prorated to the total"
    is_final = where["table_name"] == "use" and where["col"] in build.classifications.final_demand.index
    return "margins, to purchasers' prices" if is_final else "not from these returns"
