"""One expectation, however it was written, and the verdict on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from makeuse.core.errors import Problem, RefusalError
from makeuse.core.schemas.declarations import Table

Value = str | float | bool


@dataclass(frozen=True)
class Subject:
    """The table that an expectation is about. Several names, such as `use`, are both an extract and an output."""

    table: Table
    is_extract: bool = False

    def __str__(self) -> str:
        return f"extracts/{self.table.name}" if self.is_extract else self.table.name


@dataclass(frozen=True)
class Condition:
    """`operator` is =, <>, <, <=, > or >=. The first two take any number of values, and with none mean blank."""

    column: str
    operator: str
    values: tuple[Value, ...]


@dataclass(frozen=True, eq=False)
class Expectation:
    """`type` and `arguments` are those of Great Expectations, and `statement` says the same in words.

    The columns `filled` must have a finite value in every chosen row, because a range passes over a blank.
    """

    file: str
    line: int
    subject: Subject
    conditions: tuple[Condition, ...]
    type: str
    arguments: Mapping[str, Any]
    filled: tuple[str, ...]
    statement: str
    blocking: bool
    reason: str

    @property
    def place(self) -> str:
        return Problem("", self.file, self.line).place

    @property
    def counts_rows(self) -> bool:
        return self.type.startswith("expect_table_row_count")


@dataclass(frozen=True)
class Breach:
    """What Great Expectations found: the positions of the rows that failed, or a figure for all of them together."""

    rows: list[int] = field(default_factory=list)
    observed: float | None = None
    is_blank: bool = False  # The rows have no finite value to test.


def slip(message: str, column: str | None = None) -> RefusalError:
    """A fault in one expectation. Whoever reads the file adds its name and the line."""
    return RefusalError(Problem(message, column=column))
