"""Look up the tables, columns and codes that an expectation names, so that a misspelt one is refused."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from makeuse.core.classifications import AXES, DUMMY_PREFIX
from makeuse.core.errors import listed, suggestion
from makeuse.core.inputs import Inputs
from makeuse.core.schemas import EXTRACTS, OUTPUTS
from makeuse.core.schemas.account_tables import CELL, CHECKS, FINDINGS, GAPS
from makeuse.core.schemas.declarations import COMMODITY, INDUSTRY, Column, Table, number
from makeuse.core.schemas.model_tables import MULTIPLIERS
from makeuse.core.schemas.regional_tables import YEAR_TABLES
from makeuse.core.words import plain, quoted
from makeuse.files.columns import no_such_code
from makeuse.models.national.indicators import MONEY
from makeuse.reports.own_expectations.expectation_types import Condition, Subject, Value, slip

GDP = Table("gdp", "GDP at market prices.", (number("value", "In the tables' units."),))

_OUT_OF_REACH = {
    **{table.name: "is written after every expectation has been tested" for table in (FINDINGS, CHECKS)},
    **{table.name: "belongs to all the regions of a year, and not to one build" for table in YEAR_TABLES},
}
_SUBJECTS = {
    **{name: Subject(table, is_extract=True) for name, table in EXTRACTS.items()},
    **{name: Subject(table) for name, table in {**OUTPUTS, GDP.name: GDP}.items() if name not in _OUT_OF_REACH},
    **{f"extracts/{name}": Subject(table, is_extract=True) for name, table in EXTRACTS.items()},
}
_BY_PLAIN_NAME = {plain(name): subject for name, subject in _SUBJECTS.items()}

# Columns that hold codes though their declaration cannot say of which classification.
_DIMENSIONS = {
    CELL[1]: AXES["make"][0] + AXES["use"][0],
    CELL[2]: AXES["make"][1] + AXES["use"][1],
    GAPS.columns[1]: COMMODITY + INDUSTRY,
}
_MODEL, _INDICATOR, _EFFECT = (
    MULTIPLIERS.columns[MULTIPLIERS.names.index(n)] for n in ("model", "indicator", "effect")
)
_WORDS = {
    CELL[0]: tuple(AXES),
    GAPS.columns[0]: ("commodity", "industry"),
    _MODEL: ("open", "closed", "closed_by_group"),
    _EFFECT: ("direct", "indirect", "induced", "total"),
}


def is_subject(name: str) -> bool:
    return plain(name) in {*_BY_PLAIN_NAME, *_OUT_OF_REACH}


def subject_named(name: str) -> Subject:
    if why := _OUT_OF_REACH.get(plain(name)):
        raise slip(f"The table {quoted(name)} {why}, so it cannot have expectations.", "table")
    if not is_subject(name):
        raise slip(f"{quoted(name)} is no extract or output table.{suggestion(name[:60], _SUBJECTS)}", "table")
    return _BY_PLAIN_NAME[plain(name)]


def column_named(subject: Subject, name: str, field: str | None = None) -> Column:
    """`field` is the column of the expectations' own table in which the name stands."""
    for column in subject.table.columns:
        if plain(name) == column.name:
            return column
    names = subject.table.names
    hint = suggestion(name[:60], names) or f" Its columns are {listed(names, 12)}."
    raise slip(f"{subject} has no column {quoted(name)}.{hint}", field)


def dimensions_of(column: Column) -> tuple[str, ...]:
    return column.codes or _DIMENSIONS.get(column, ())


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """What may stand in each text column in one region and year. Without `inputs`, anything may."""

    inputs: Inputs | None = None
    _groups: dict[tuple[str, ...], dict[str, list[str]]] = field(default_factory=dict)

    def members(self, column: Column, names: Iterable[str], field: str | None) -> tuple[str, ...]:
        """The names themselves, with a level's code replaced by its members."""
        if self.inputs is None:
            return tuple(names)
        if dimensions := dimensions_of(column):
            if dimensions not in self._groups:
                self._groups[dimensions] = self.inputs.classifications.with_idle().groups(*dimensions)
            known = {name: codes for name, codes in self._groups[dimensions].items() if name}
            names = list(names)
            known |= {name: [name] for name in names if name.partition("_")[0] == DUMMY_PREFIX}
            _require(names, known, f"{' or '.join(dimensions)} in {self.inputs.year}", field)
            return tuple(dict.fromkeys(code for name in names for code in known[name]))
        words = column.choices or _WORDS.get(column, ())
        if column == _INDICATOR:
            words = (*MONEY, *self.inputs.extract("satellites")["account"])
        if words:
            _require(list(names), dict.fromkeys(words), f"the column {column.name}", field)
        return tuple(names)

    def condition(
        self, subject: Subject, column: Column, operator: str, values: Sequence[Value], *, counts_rows: bool
    ) -> Condition:
        """An extract's own names, such as a survey's items, are its codes, unless the point is to count them."""
        if column.type != "text":
            return Condition(column.name, operator, tuple(values))
        if operator not in ("=", "<>"):
            raise slip(f"The column {column.name} holds text, which is compared only with = or <>.", "where")
        names = self.members(column, [str(value) for value in values], "where")
        is_free = subject.is_extract and not (column.codes or column.choices or counts_rows)
        if self.inputs and is_free and subject.table.name in self.inputs.files:
            held = dict.fromkeys(self.inputs.extract(subject.table.name)[column.name].unique())
            _require(names, held, f"the column {column.name} of {self.inputs.files[subject.table.name]}", "where")
        return Condition(column.name, operator, names)


def _require(
    names: Sequence[str], known: dict[str, list[str]] | dict[str, None], where: str, field: str | None
) -> None:
    for name in names:
        if name not in known:
            raise slip(no_such_code(name, known, where), field)
