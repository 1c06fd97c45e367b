"""Add the printed totals of rows and columns that hold an `x` to `controls` or `outputs`, to estimate those cells."""

from collections.abc import Mapping

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.errors import listed
from makeuse.core.inputs import no_rows
from makeuse.core.schemas import EXTRACTS
from makeuse.core.words import quoted
from makeuse.files.notices import Notices

# The alterability of a total that says what the `x` cells hold but must not bind, as its line will get a residual.
LOOSE = 1e9


def with_printed_totals(
    extracts: Mapping[str, pd.DataFrame],
    totals: Mapping[str, pd.DataFrame],
    files: Mapping[str, str],
    classifications: Classifications,
    notices: Notices,
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """The extracts and their files. A total that the user gave stays as it is."""
    extracts, files = dict(extracts), dict(files)
    for name in ("make", "use"):
        if name not in totals or totals[name].empty:
            continue
        here, (row, column) = notices.at(files[name]), EXTRACTS[name].key
        lines = totals[name].rename(columns={row: "row", column: "column"}).assign(table=name, alterability=0.0)
        if name == "use":
            lines.loc[_awaits_residual(lines, extracts["use"], classifications), "alterability"] = LOOSE
        lines = lines[~_is_given(lines, extracts)]
        # The totals that run across the producers, or across the purchasers.
        across = lines["row" if name == "make" else "column"] == ""
        if across.any() and (absent := _left_to_surveys(name, extracts, classifications)):
            message = f"The printed totals leave out {listed(map(quoted, absent))}, which a survey fills in"
            here.note("totals_unused", name, f"{message}, so they do not say what the x cells hold.")
            lines = lines[~across]
        is_output = (lines["column"] == "") & (name == "make")
        parts = {"outputs": lines[is_output].rename(columns={"row": "industry"}), "controls": lines[~is_output]}
        for target, rows in parts.items():
            if not rows.empty:
                extracts[target] = _added(target, extracts, rows, files.setdefault(target, files[name]) == files[name])
        if len(lines):
            here.note("totals_used", name, f"The printed totals of {len(lines):,} lines say what their x cells hold.")
    return extracts, files


def _awaits_residual(lines: pd.DataFrame, use: pd.DataFrame, classifications: Classifications) -> pd.Series:
    """The lines whose printed total lacks the imports or the surplus that are yet to be derived."""
    imports = classifications.of_kind("final_demand", "imports")
    surplus = classifications.of_kind("primary_inputs", "surplus")
    no_imports = len(imports) > 0 and not use["purchaser"].isin(imports).any()
    no_surplus = len(surplus) > 0 and not use["input"].isin(surplus).any()
    return (lines["row"].isin(classifications.commodities.index) & no_imports) | (
        lines["column"].isin(classifications.industries.index) & no_surplus
    )


def _left_to_surveys(name: str, extracts: Mapping[str, pd.DataFrame], classifications: Classifications) -> list[str]:
    """The industries and categories that a survey covers and the table does not."""
    surveyed = set(_rows("manufactures", extracts)["industry"].unique())
    if name == "use" and "famex" in extracts:
        surveyed |= set(classifications.of_kind("final_demand", "households"))
    return sorted(surveyed - set(extracts[name]["industry" if name == "make" else "purchaser"].unique()))


def _is_given(lines: pd.DataFrame, extracts: Mapping[str, pd.DataFrame]) -> pd.Series:
    controls, outputs = (_rows(name, extracts).dropna(subset="value") for name in ("controls", "outputs"))
    given = set(zip(controls["table"], controls["row"], controls["column"], strict=True))
    # An industry's output is the total of its row in Make and, with the surplus, of its column in Use.
    industries = {*outputs["industry"], *(row for table, row, column in given if table == "make" and not column)}
    own = lines["row"].where(lines["table"] == "make", lines["column"])
    keys = zip(lines["table"], lines["row"], lines["column"], strict=True)
    return (own.isin(industries - {""}) & (lines["alterability"] == 0)) | pd.Series(
        [key in given for key in keys], lines.index
    )


def _rows(name: str, extracts: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return extracts[name] if name in extracts else no_rows(EXTRACTS[name])


def _added(name: str, extracts: Mapping[str, pd.DataFrame], rows: pd.DataFrame, same_file: bool) -> pd.DataFrame:
    """A row from another file has line 0, so that no message points to the wrong line."""
    earlier = _rows(name, extracts)
    rows = rows.reindex(columns=earlier.columns).assign(line=rows["line"] if same_file else 0)
    key = list(EXTRACTS[name].key) or ["table", "row", "column"]
    # What it replaces can only be a total given as `x`.
    return pd.concat([earlier, rows.astype(earlier.dtypes)]).drop_duplicates(key, keep="last", ignore_index=True)
