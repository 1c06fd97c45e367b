"""Settings for files that are ambiguous."""

from dataclasses import dataclass
from typing import Literal

from makeuse.core.settings.keys import setting


@dataclass(frozen=True)
class Reading:
    decimal: Literal["auto", ".", ","] = setting(
        "auto", "The decimal mark in files whose own numbers do not show it, as when all are like 1,234."
    )
    encoding: str = setting("auto", "The code page of text files that are not Unicode, such as cp1250 or mac_roman.")
    ignored_columns: tuple[str, ...] = setting(
        (), "Headings of extra columns that are only remarks, though they look like a unit, a weight or an owner."
    )


DEFAULT_READING = Reading()
