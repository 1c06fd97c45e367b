"""The files of an empty project, generated from the declarations so that they cannot fall behind."""

import textwrap
import typing
from dataclasses import fields
from typing import Any, Literal

from makeuse.core.csv_text import csv_lines
from makeuse.core.schemas import EXTRACTS
from makeuse.core.schemas.code_changes import CHANGES
from makeuse.core.schemas.declarations import Column, Table
from makeuse.core.schemas.expectation_table import EXPECTATIONS
from makeuse.core.schemas.project_tables import ACCEPTANCES, CLASSIFICATIONS, CONCORDANCES, LEDGER
from makeuse.core.settings import Settings
from makeuse.core.version import FORMAT_VERSION
from makeuse.files.setting_values import toml_text
from makeuse.files.settings_file import SETTINGS_FILE

_IGNORED = "# Builds write these, and they may hold confidential values.\nwarehouse/\n.dagster/\n"
_LEVELS = "A further column level_<name> gives each code's parent at that level of aggregation."


def project_templates() -> dict[str, str]:
    """Each file's text by its path. Those that belong to a region or a year wait in `templates/`."""
    files = {SETTINGS_FILE: settings_template(), ".gitignore": _IGNORED}
    for name, table in CLASSIFICATIONS.items():
        files[f"classifications/{name}.csv"] = table_template(table, "" if name == "margins" else _LEVELS)
    for name, table in CONCORDANCES.items():
        files[f"concordances/{name}.csv"] = table_template(table, f"It is needed only with the {name} extract.")
    homes = [(table, f"extracts/<region>/<year>/{name}.csv") for name, table in EXTRACTS.items()]
    homes += [(LEDGER, "adjustments/<region>/<year>.csv"), (CHANGES, "concordances/<year>/changes.csv")]
    homes += [(ACCEPTANCES, "accepted/<region>/<year>.csv"), (EXPECTATIONS, "expectations/")]
    for table, home in homes:
        files[f"templates/{table.name}.csv"] = table_template(table, f"To use it, copy it to {home}.")
    return files


def table_template(table: Table, remark: str = "") -> str:
    """Each comment is one cell, so that it stays whole in a spreadsheet."""
    comments = [table.description, remark, *map(_described, table.columns), "Add rows below the header."]
    return "".join(csv_lines([*([f"# {c}"] for c in comments if c), table.names]))


def _described(column: Column) -> str:
    parts = [f"{column.name}{' (optional)' if column.optional else ''}: {column.description}"]
    if column.codes:
        parts.append(f"A code from {' or '.join(column.codes)}.")
    if column.choices:
        parts.append(f"One of: {' / '.join(column.choices)}.")
    if column.default is not None:
        parts.append(f"Blank means {column.default}.")
    return " ".join(parts)


def settings_template() -> str:
    lines = ["# Each setting is shown with its default. To change one, remove the # before it.", ""]
    return "\n".join([*lines, *_section(Settings, "")]).rstrip() + "\n"


def _section(kind: type[Any], prefix: str) -> list[str]:
    keys: list[str] = []
    sections: list[str] = []
    hints = typing.get_type_hints(kind)
    for declared in fields(kind):
        name, description = declared.name, declared.metadata.get("description", "")
        if typing.get_origin(hints[name]) is Literal:
            description += f" One of: {', '.join(map(toml_text, typing.get_args(hints[name])))}."
        comment = textwrap.wrap(description, 110, initial_indent="## ", subsequent_indent="## ")
        if inner := declared.metadata.get("section"):
            # The heading of an optional section switches it on.
            heading = f"{'# ' if declared.default is None else ''}[{prefix}{name}]"
            sections += ["", *comment, heading, *_section(inner, f"{prefix}{name}.")]
        elif name == "format_version":
            keys += [*comment, f"{name} = {FORMAT_VERSION}"]
        elif name in ("hold_for_review", "ui_token"):
            keys += [*comment, f"{name} = true"]
        else:
            keys += [*comment, f"# {name} = {'...' if declared.default is None else toml_text(declared.default)}"]
    return keys + sections
