"""The tables, charts and sections of a report. The templates escape all text except a chart's SVG."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from markupsafe import Markup


class Named(NamedTuple):
    """A code with its title, and perhaps an amount. A commodity links to its balance sheet."""

    code: str
    title: str
    commodity: bool = False
    amount: str = ""

    def __str__(self) -> str:
        return self.code if self.title == self.code else f"{self.code} {self.title}".strip()


Cell = str | Named | list[Named]


class Total(tuple[Cell, ...]):
    """A row that sums those above it."""


class Aside(tuple[Cell, ...]):
    """A row that stands apart from the sum."""


@dataclass(frozen=True)
class Listing:
    """A table. A heading that begins with `#` stands over numbers. A long one scrolls, and can be sorted."""

    title: str
    unit: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    @property
    def numeric(self) -> list[bool]:
        return [heading.startswith("#") for heading in self.headings]


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    legend: Sequence[str]
    drawing: Markup


@dataclass(frozen=True)
class Section:
    """The blocks of one band stand side by side where there is room. A band may also name a template."""

    name: str
    title: str
    lead: str
    bands: Sequence[Sequence[Listing | Chart | None] | str] = ()


class Tile(NamedTuple):
    """A headline figure. `tone` is `good`, `warn` or empty."""

    label: str
    figure: str
    remark: str
    section: str = ""
    tone: str = ""
