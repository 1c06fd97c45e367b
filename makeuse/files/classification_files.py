"""Read a year's classifications, and check them against each other."""

from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

from makeuse.core.classifications import AXES, LEVEL_PREFIX, Classifications
from makeuse.core.inputs import no_rows
from makeuse.core.schemas.declarations import Table
from makeuse.core.schemas.project_tables import CLASSIFICATIONS
from makeuse.core.settings.file_settings import Reading
from makeuse.core.words import printable, quoted
from makeuse.files import limits
from makeuse.files.folders import relative, unsafe_name
from makeuse.files.notices import Notices
from makeuse.files.table_reader import Context, Parsed

Parser = Callable[[Path, Table, Context], Parsed | None]
_OPTIONAL = ("margins",)


def read_frames(
    root: Path, files: Mapping[str, Path], parse: Parser, options: Reading, notices: Notices
) -> dict[str, pd.DataFrame]:
    """Each classification that could be read, with its `line`."""
    frames: dict[str, pd.DataFrame] = {}
    for name, table in CLASSIFICATIONS.items():
        here = notices.at(relative(root, files[name]) if name in files else f"classifications/{name}.csv")
        if name not in files:
            if name in _OPTIONAL:
                frames[name] = no_rows(table)
            else:
                here.refuse(f"This classification is missing. It needs the columns: {', '.join(table.names)}.")
            continue
        parsed = parse(files[name], table, Context(codes_of(frames), options, levels=name not in _OPTIONAL))
        if parsed is None:
            continue
        if parsed.rows.empty and name not in _OPTIONAL:
            here.refuse(f"There are no codes yet. Add a row for each, with: {', '.join(table.names)}.")
        elif len(parsed.rows) > limits.CODES:
            here.refuse(f"There are more codes than the limit of {limits.CODES:,}.")
        else:
            rows = _with_levels(parsed.rows, frames, here)
            frames[name] = rows[rows["code"] != ""].drop_duplicates("code")
            _refuse_clashes(name, frames, here)
    return frames


def codes_of(frames: Mapping[str, pd.DataFrame]) -> dict[str, list[str]]:
    return {name: frame["code"].tolist() for name, frame in frames.items()}


def assembled(frames: Mapping[str, pd.DataFrame]) -> Classifications | None:
    if frames.keys() != CLASSIFICATIONS.keys():
        return None
    return Classifications(**{name: frame.drop(columns="line").set_index("code") for name, frame in frames.items()})


def _with_levels(rows: pd.DataFrame, earlier: Mapping[str, pd.DataFrame], notices: Notices) -> pd.DataFrame:
    """Check the levels. One that another file spells in another case is the same level."""
    spellings = {column.casefold(): column for frame in earlier.values() for column in frame}
    for column in (column for column in rows if column.startswith(LEVEL_PREFIX)):
        level, shown = column.removeprefix(LEVEL_PREFIX), printable(column)
        advice = (
            "The name `detail` is kept for the full tables." if level.casefold() == "detail" else unsafe_name(level)
        )
        if advice:
            notices.refuse(f"{quoted(level)} cannot be a level's name, which becomes a folder. {advice}", None, shown)
        message = "The parent is blank. Give every code one; a code may be its own parent."
        notices.refuse_each([(message, line, shown) for line in rows["line"][rows[column] == ""]], lambda case: case)
    return rows.rename(columns=lambda column: spellings.get(column.casefold(), column))


def _refuse_clashes(name: str, frames: Mapping[str, pd.DataFrame], notices: Notices) -> None:
    for first, second in AXES["use"]:
        if name == second and first in frames:
            rows = frames[name][frames[name]["code"].isin(frames[first]["code"])]
            message = f"is a code in {first} too, so the Use table could not tell them apart. Change one."
            cases = [(f"{quoted(row.code)} {message}", row.line, "code") for row in rows.itertuples()]
            notices.refuse_each(cases, lambda case: case)
