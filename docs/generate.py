"""Write the manual's reference pages from the schemas, the settings, the kinds of finding and the command line.

Usage: python docs/generate.py
"""

import argparse
import typing
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import MISSING, Field, fields
from pathlib import Path
from typing import Any

from makeuse.core.finding_kinds import SUBJECTS
from makeuse.core.finding_kinds.kind_declarations import Kind
from makeuse.core.schemas import EXTRACTS, OUTPUTS, model_tables
from makeuse.core.schemas.code_changes import CHANGES
from makeuse.core.schemas.declarations import Column, Table
from makeuse.core.schemas.expectation_table import EXPECTATIONS
from makeuse.core.schemas.project_tables import ACCEPTANCES, CLASSIFICATIONS, CONCORDANCES, LEDGER, OWN_INDUSTRIES
from makeuse.core.schemas.release_schemas import RELEASE_TABLES
from makeuse.core.schemas.survey_tables import DECISIONS
from makeuse.core.settings import Settings
from makeuse.core.settings.description_keys import Description
from makeuse.files.described.descriptions import KINDS
from makeuse.files.setting_values import choices_of, toml_text
from makeuse.pipelines.cli.command_line import parser
from makeuse.sql import views

INPUTS = """\
```
makeuse.toml
classifications/<name>
concordances/<name>
surveys/<name>.toml
extracts/<region>/<year>/<name>
adjustments/<region>/<year>.csv
accepted/<region>/<year>.csv
expectations/<any name>
```

`makeuse init` writes a template of each. [Input files](files.md) says how they may be saved. Every extract is
optional, and a build needs enough of them to fill the tables. Imports, inventory withdrawals, government sales and
subsidies are negative. A column in brackets may be left out.

An industry and a commodity may share a code. An industry and a final-demand category may not, nor a commodity and a
primary input. A column `level_<name>` in a classification gives each code's parent at that level of aggregation.
"""

WRITTEN = """\
Each table is a Parquet file in `warehouse/current/<region>/<year>/`, and stands for all regions and years in
`warehouse/makeuse.duckdb`. Its first columns are `region` and `year`. A cell that has no row is zero. The warehouse
may hold confidential values; `public/` does not. See also [reading the output](consumers.md).
"""

FOUND = """\
A finding does not stop a build. It is a **warning** where a published number may be wrong, and otherwise a **note**.
Some kinds are a warning only from a share of GDP up: with a GDP of 1,000,000 and a limit of 0.01%, an amount of 100 is
a warning and 99 is a note. The `findings` table has them all. See also [warnings and review](warnings.md).
"""


DESCRIBED = """\
These are the keys of `surveys/<name>.toml`. [Surveys](surveys.md) shows how they are used. A list of one needs no
brackets. In a pattern, `*` stands for any letters and `?` for any one. A key in square brackets is a section whose own
keys you choose.

## For every survey
"""


def grid(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(cell.replace('|', '&#124;') for cell in line)} |\n" for line in lines)


def quoted(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def input_row(column: Column) -> list[str]:
    notes = [column.description]
    if column.codes:
        notes.append(f"A code from {' or '.join(column.codes)}.")
    if column.choices:
        notes.append(f"One of {quoted(column.choices)}.")
    if column.default is not None:
        notes.append(f"Blank means `{column.default}`.")
    return [f"[`{column.name}`]" if column.optional else f"`{column.name}`", " ".join(notes)]


def inputs_page() -> Iterator[str]:
    yield INPUTS
    for heading, tables in (
        ("Classifications", CLASSIFICATIONS.values()),
        ("Concordances", (*CONCORDANCES.values(), CHANGES, OWN_INDUSTRIES)),
        ("Extracts", EXTRACTS.values()),
        ("The ledgers and accepted warnings", [LEDGER, DECISIONS, ACCEPTANCES]),
        ("Your own checks", [EXPECTATIONS]),
        (
            "Files given to commands",
            (model_tables.SHOCK, model_tables.GENERAL_PRICES, model_tables.FIRST_ROUND, model_tables.COST_CHANGES),
        ),
    ):
        yield f"## {heading}\n"
        for table in tables:
            yield f"### {table.name}\n\n{table.description}\n"
            yield grid(["Column", "Content"], map(input_row, table.columns))


def output_table(table: Table) -> str:
    rows = ([f"`{column.name}`", column.type, column.description] for column in table.columns)
    return f"### {table.name}\n\n{table.description}\n\n{grid(['Column', 'Type', 'Content'], rows)}"


def outputs_page() -> Iterator[str]:
    yield WRITTEN
    yield "## Views in DuckDB\n"
    yield grid(
        ["View", "Content"],
        ([f"`{name}`", query.splitlines()[0].removeprefix("-- ")] for name, query in views().items()),
    )
    yield "## Tables\n"
    yield from map(output_table, OUTPUTS.values())
    yield "## In the public release\n\nBeside `make` and `use` in `public/<region>/<year>/<level>/`:\n"
    yield from map(output_table, RELEASE_TABLES)


def key_row(key: Field[Any], hint: Any) -> list[str]:
    choices = choices_of(hint)
    about = key.metadata["description"] + (f" One of {quoted(map(toml_text, choices))}." if choices else "")
    default = "none" if key.default in (None, MISSING) else f"`{toml_text(key.default)}`"
    return [f"`[{key.name}]`" if key.metadata.get("pairs") else f"`{key.name}`", default, about]


def key_tables(kind: type[Any], heading: str, prefix: str = "", known: Collection[str] = ()) -> Iterator[str]:
    """`known` are keys that have been listed already."""
    hints, keys = typing.get_type_hints(kind), [key for key in fields(kind) if key.name not in known]
    rows = [key_row(key, hints[key.name]) for key in keys if "section" not in key.metadata]
    yield from [grid(["Key", "Default", "Meaning"], rows)] * bool(rows)
    for key in (key for key in keys if "section" in key.metadata):
        name = prefix + key.name + ".NAME" * key.metadata.get("named", False)
        yield f"{heading} [{name}]\n\n{key.metadata['description']}\n"
        yield from key_tables(key.metadata["section"], heading, f"{name}.")


def settings_page() -> Iterator[str]:
    yield "These are the keys of `makeuse.toml`. All are optional.\n"
    yield from key_tables(Settings, "##")


def descriptions_page() -> Iterator[str]:
    yield DESCRIBED
    yield from key_tables(Description, "###")
    for name, kind in KINDS.items():
        yield f'## With kind = "{name}"\n'
        yield from key_tables(kind, "###", known=[key.name for key in fields(Description)])


def kind_row(kind: Kind) -> list[str]:
    severity = f"{kind.severity} from {100 * kind.material:g}% of GDP" if kind.material else kind.severity
    return [f"`{kind.name}`", severity, kind.meaning, kind.likely_cause, kind.remedy]


def findings_page() -> Iterator[str]:
    yield FOUND
    for subject, kinds in SUBJECTS.items():
        if kinds:
            yield f"## {subject}\n"
            yield grid(["Kind", "Severity", "Meaning", "Likely cause", "What to do"], map(kind_row, kinds))


def argument_row(action: argparse.Action) -> list[str]:
    value = " or ".join(map(str, action.choices)) if action.choices else str(action.metavar or action.dest.upper())
    name = " ".join([*action.option_strings[-1:], *([] if action.nargs == 0 else [value])])
    needed = " (required)" if action.required and action.option_strings else ""
    return [f"`{name}`{needed}", (action.help or "") % vars(action)]


def commands_page() -> Iterator[str]:
    yield (
        "The exit status is 0 when done, 1 when the data was refused or a check failed, and 2 for wrong usage. "
        "`--region` and `--year` may be left out where the project has only one.\n"
    )
    # argparse has no public way to list a parser's arguments.
    (commands,) = (action.choices for action in parser()._actions if isinstance(action.choices, dict))
    for name, command in commands.items():
        yield f"## makeuse {name}\n\n{command.description.strip()}\n"
        yield grid(["Argument", "Meaning"], map(argument_row, command._actions[1:]))


def pages() -> dict[str, str]:
    parts = {
        "inputs": inputs_page,
        "settings": settings_page,
        "descriptions": descriptions_page,
        "outputs": outputs_page,
        "commands": commands_page,
        "findings": findings_page,
    }
    notice = "<!-- Written by `make docs`. Change the declarations, not this page. -->\n"
    return {f"{name}.md": "\n".join([notice, f"# {name.capitalize()}\n", *page()]) for name, page in parts.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8")
