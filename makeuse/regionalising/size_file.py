"""Read the sizes of a region's industries, and the nation's figures that they are shares of."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from makeuse.core.errors import Problem, RefusalError, listed
from makeuse.core.findings import severity_of
from makeuse.core.schemas.regional_tables import SIZES
from makeuse.core.words import is_total, quoted
from makeuse.files import limits
from makeuse.files.columns import no_such_code
from makeuse.files.notices import Notices
from makeuse.files.statements import Assumptions
from makeuse.files.table_reader import Context, parse_table, refuse_duplicates
from makeuse.warehouse.builds import Build

# From the best stand-in for output to the worst.
MEASURES = ("output", "wages", "jobs")
MONEY = MEASURES[:2]
_AS_TEXT = replace(SIZES, columns=tuple(replace(column, type="text", suppressible=False) for column in SIZES.columns))


@dataclass(frozen=True, eq=False)
class Sizes:
    """`rows` has the columns of the file, and `hidden_<measure>` where it says `x`. A total's industry is blank.

    `members` gives the industries that each name stands for. `in_table` has each industry's measures in the nation's
    build, and `national` those that the region's are compared with. Both are NaN where unknown.
    """

    file: str
    rows: pd.DataFrame
    members: dict[str, list[str]]
    in_table: pd.DataFrame
    national: pd.DataFrame

    def refusal(self, message: str, line: int | None = None, column: str | None = None) -> RefusalError:
        return RefusalError(Problem(message, self.file, None if line is None else int(line), column))


def jobs_account(nation: Build) -> str:
    names = {name.casefold(): name for name in nation.table("satellites")["account"]}
    return str(names.get("jobs") or names.get("employment") or "jobs")


def read_sizes(path: Path, nation: Build, name: str | None, scale: float | None, warnings: list[str]) -> Sizes:
    """Money is turned into the tables' units. `scale` is the file's, if it has another."""
    notices, settings = Notices(str(path)), nation.settings
    members = nation.classifications.with_idle().groups("industries")
    rows = _parsed(path, nation, scale or settings.scale, notices, warnings)
    rows = _of_one_year(rows, nation, notices, warnings)
    if (rows["region"] == "").all():
        if not name:
            notices.refuse("Say what the region is called with --name, or give the file a column `region`.")
        rows["region"] = name or ""
    elif rows["region"].nunique() == 1 and name:
        rows["region"] = name
    totals = [code for code in rows["industry"].unique() if code not in members and is_total(code, True)]
    rows["industry"] = rows["industry"].replace(totals, "")
    for row in rows.itertuples():
        if row.industry not in members:
            known = {code: None for code in members if code}
            notices.refuse(no_such_code(row.industry, known, "the nation's industries or their levels"), row.line)
        elif not row.region and not notices.problems:
            notices.refuse("The region is blank. Fill it in.", row.line, "region")
    refuse_duplicates(rows, ["region", "industry"], notices)
    if notices.problems:
        raise RefusalError(*notices.refusals())
    if scale and rows[list(MONEY)].isna().all(axis=None):
        warnings.append("--scale was not used: it is the unit of money. For jobs in another unit, give national_jobs.")
    for measure in MONEY:
        rows[[measure, f"national_{measure}"]] *= (scale or settings.scale) / settings.scale
    in_table = _in_table(nation)
    members = {code: in_table.index.intersection(codes).tolist() for code, codes in members.items()}
    sizes = Sizes(str(path), rows, members, in_table, in_table)
    return replace(sizes, national=pd.DataFrame({measure: _national(sizes, measure) for measure in MEASURES}))


def _parsed(path: Path, nation: Build, scale: float, notices: Notices, warnings: list[str]) -> pd.DataFrame:
    data = limits.read_bytes(path, notices.file)
    context = Context(options=nation.settings.reading, assumed=Assumptions(replace(nation.settings, scale=scale)))
    parsed = parse_table(data, SIZES, context, notices)
    # As numbers, a blank and an x look alike.
    texts = parsed and parse_table(data, _AS_TEXT, context, Notices(notices.file))
    if not parsed or not texts or notices.problems:
        raise RefusalError(*notices.refusals())
    warnings += [finding.message for finding in notices.findings if severity_of(finding, 0.0) == "warning"]
    marks = texts.rows.set_index("line")
    rows = parsed.rows.assign(
        **{f"hidden_{name}": parsed.rows["line"].map(marks[name].str.lower()) == "x" for name in MEASURES}
    )
    if not (rows[list(MEASURES)] > 0).any(axis=None):
        message = "No industry has a size. Beside `industry`, give a column `output`, `wages` or `jobs` with figures."
        raise RefusalError(Problem(message, notices.file))
    return rows


def _of_one_year(rows: pd.DataFrame, nation: Build, notices: Notices, warnings: list[str]) -> pd.DataFrame:
    years, year = sorted(int(each) for each in rows["year"].dropna().unique()), nation.manifest.year
    if len(years) > 1 and year in years:
        warnings.append(f"{notices.file} has several years. Only the rows of {year}, the table's year, were used.")
        return rows[rows["year"] == year].copy()
    if len(years) > 1:
        notices.refuse(f"It has the years {listed(years)}, and the table is of {year}. Keep one year.", None, "year")
    elif years not in ([], [year]):
        unmatched = [name for name in MEASURES if (rows[name].notna() & rows[f"national_{name}"].isna()).any()]
        if unmatched:
            warnings.append(
                f"The sizes are of {years[0]} and the table is of {year}, so growth and inflation between them count "
                f"as the region's size. Give the nation's figures for {years[0]} in a column national_{unmatched[0]}."
            )
    return rows


def _in_table(nation: Build) -> pd.DataFrame:
    accounts = nation.accounts
    wages = accounts.primary.loc[accounts.classifications.of_kind("primary_inputs", "wages")].sum()
    jobs = nation.table("satellites", {"account": jobs_account(nation)}).set_index("industry")["value"]
    table = pd.DataFrame({"output": accounts.industry_output, "wages": wages if wages.any() else np.nan})
    return table.assign(jobs=jobs.reindex(table.index, fill_value=0.0) if len(jobs) else np.nan)


def _national(sizes: Sizes, measure: str) -> pd.Series:
    """The file's own national figures, a group's shared out as in the table. Without any, the table's."""
    column, table = f"national_{measure}", sizes.in_table[measure]
    rows = sizes.rows.dropna(subset=column).drop_duplicates(["industry", column])
    if rows.empty:
        return table
    for row in rows[rows.duplicated("industry")].itertuples():
        raise sizes.refusal(
            f"An earlier row gives the nation another figure for {quoted(row.industry)}.", row.line, column
        )
    weights, national = table.fillna(sizes.in_table["output"]), pd.Series(np.nan, table.index)
    for code, value in sorted(zip(rows["industry"], rows[column], strict=True), key=lambda r: len(sizes.members[r[0]])):
        own = national[sizes.members[code]]
        left = weights[own.index[own.isna()]]
        national[left.index] = max(value - own.sum(), 0.0) * (left / left.sum()).fillna(0.0)
    # The file may count in another unit or year, so the table's figures are brought to its level.
    known = national.notna() & (table > 0)
    return national.fillna(table * (national[known].sum() / table[known].sum() if known.any() else 1.0))
