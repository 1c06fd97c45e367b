"""Draft the description of a household survey. It holds headings, labels, codes and marks, but no reported figure."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import pandas as pd

from makeuse.core.errors import RefusalError, listed
from makeuse.core.settings.household_keys import PERIODS
from makeuse.core.words import quoted
from makeuse.files.described.household_rounds import time_unit
from makeuse.files.drafting.column_profiles import ColumnProfile, TableProfile
from makeuse.files.drafting.column_roles import guess_id, is_count, replicate_columns, says
from makeuse.files.drafting.column_sums import summed_columns
from makeuse.files.drafting.draft_text import (
    PREFACE,
    UNDECIDED,
    figure_lines,
    key,
    noted,
    source_lines,
    source_names,
    text,
    texts,
)

_HOUSEHOLD = r"households?|hh|hhid|hid|hhno|home|family|cuid|newid|menage|hogar|vivienda|domicilio|haushalt"
# In the order in which they are sought. A column has the first role that it fits.
_WORDS = {
    "stratum": r"strat\w*|estrato|varstr\w*",
    "cluster": r"psu|cluster|upm|upa|grappe|conglomerado|varunit",
    "wave": r"wave|quarter|qtr|round|trimestre|vague",
    "group": r"(income|inc)_?(group|class|band|grp)|quintile?|decile?|inclass|group",
    "weight": r"\w*weight\w*|\w*wgt\w*|\w*wt\d*|poids|pond\w*|peso\w*|factor|fex\w*|gewicht",
    "income": r"\w*income\w*|(\w?|pc|hh|eq|tot|net)inc|finc\w*|revenu\w*|ingreso\w*|ing|renda\w*|einkommen",
    "days": r"(diary_)?n?days|jours|dias",
}
_PURCHASE_WORDS = {
    "item": r"items?|ucc|\w*coicop\w*|products?|produits?|productos?|commodity|articulo|clave|code|codigo",
    "period": r"period\w*|recall|freq\w*",
    "value": r"costs?|values?|valeur|valor|amount|montant|monto|spent|spend\w*|expend\w*|depense\w*|gasto\w*|paid",
}
# Of several weights or incomes, the household's is wanted, and not that of its members.
_OF_PERSONS = r"pop\w*|pers\w*|ind\w*|pc\w*|\w*pc|\w*capita|adult\w*|eq\w*"
_OTHER_VALUE = r"own\w*|gifts?|\w*kind|imputed|auto\w*|home\w*|barter"
_NOT_SPENDING = (
    r"age|sex|(hh|fam)?size|members|persons|adults|children|rooms|region|province|state|year|month|urban|tenure"
)


def is_about_households(tables: Sequence[TableProfile]) -> bool:
    """Whether a column is named like a household's id."""
    return says(next(iter(tables[0].columns.values())), _HOUSEHOLD) or bool(_household_id(tables))


def _household_id(tables: Sequence[TableProfile]) -> str:
    named = (c for table in tables for c in table.columns.values() if says(c, _HOUSEHOLD) and c.is_unique)
    return next((c.heading for c in named if says(c, r"\w*id|no|nr|num\w*|code") or "_" not in c.words), "")


def draft_households(every: Sequence[TableProfile], folders: Sequence[tuple[str, int]]) -> list[str]:
    """`folders` is as `source_lines` takes it."""
    if not (household := _household_id(every) or guess_id(every)):
        raise RefusalError("No column of these files looks like the households' ids. Add one, and try again.")
    tables = [table for table in every if household in table.columns]
    columns = {heading: column for table in tables for heading, column in table.columns.items()}
    pattern, replicates = replicate_columns(columns)
    roles = _roles(tables, household, replicates)
    rest = [column for heading, column in columns.items() if heading not in {*roles.values(), *replicates}]
    rivals = _rivals(tables, roles, rest)
    wide = {heading for table in tables if roles.get("item") not in table.columns for heading in table.columns}
    items = [c for c in rest if c.heading in wide and c.is_numeric and not is_count(c) and not says(c, _NOT_SPENDING)]
    items = [c for c in items if c.heading not in {*rivals["weight"], *rivals["income"]}]
    amounts = [*items, *(columns[roles[role]] for role in ("value",) if role in roles)]
    others = [columns[heading] for heading in (*replicates, roles.get("income"), roles.get("weight")) if heading]

    # A blank income or replicate has a meaning of its own, so only their marks need saying.
    lines = [line for line in figure_lines(tables, [*amounts, *others]) if not line.startswith("blank")]
    lines += [line for line in figure_lines(tables, amounts) if line.startswith("blank")]
    lines = [*PREFACE, 'kind = "households"', *lines, *_choices(tables, roles), *_rounds(tables, roles)]
    if unused := [column for column in rest if column not in items and column.heading not in rivals["value"]]:
        lines += ["ignored = [", *(noted(f"    {text(c.heading)},", c.label, "guess") for c in unused), "]"]
    for table, name in zip(tables, source_names(tables), strict=True):
        lines += source_lines(table, name, folders)
    if apart := dict.fromkeys(path for table in every if table not in tables for path in table.paths):
        lines += ["", noted("", f"Left out, as it has no {quoted(household)}: {listed(apart, 5)}")]
    lines.append("# A tree of items goes under [files.tree]. The manual's households.md shows how.")
    return [*lines, *_columns(roles, rivals, columns, pattern, items), *_sections(tables, roles, pattern, items)]


def _roles(tables: Sequence[TableProfile], household: str, replicates: Sequence[str]) -> dict[str, str]:
    roles = {"household": household}

    def take(role: str, table: TableProfile, fits: Callable[[ColumnProfile], bool]) -> None:
        free = (c for h, c in table.columns.items() if h not in {*roles.values(), *replicates} and len(c.counts))
        if role not in roles and (fitting := [*filter(fits, free)]):
            lesser = {"weight": _OF_PERSONS, "income": _OF_PERSONS, "value": _OTHER_VALUE}.get(role)
            roles[role] = min(fitting, key=lambda column: bool(lesser and says(column, lesser))).heading

    def named(role: str, words: str) -> Callable[[ColumnProfile], bool]:
        is_figure = role in ("weight", "income", "days", "value")
        return lambda column: says(column, words) and (column.is_numeric or not is_figure)

    # A file of purchases may have their weights in kilograms, so the households' own files are searched first.
    for table in sorted(tables, key=lambda table: not table.columns[household].is_unique):
        for role, words in _WORDS.items():
            if role != "wave" or table.columns[household].is_unique or len(tables) == 1:
                take(role, table, named(role, words))
        if not table.columns[household].is_unique:
            for role, words in _PURCHASE_WORDS.items():
                take(role, table, named(role, words))
            take("value", table, lambda column: column.is_numeric and "item" in roles)
    lacking = _PURCHASE_WORDS if not {"item", "value"} <= roles.keys() else ()
    return {role: heading for role, heading in roles.items() if role not in lacking}


def _rivals(
    tables: Sequence[TableProfile], roles: Mapping[str, str], rest: Sequence[ColumnProfile]
) -> dict[str, list[str]]:
    """The other columns, in the same file, that could be the weight or the income, or a further value."""
    words = {"weight": _WORDS["weight"], "income": _WORDS["income"]}
    words["value"] = f"{_PURCHASE_WORDS['value']}|{_OTHER_VALUE}"
    rivals = {}
    for role, own in words.items():
        beside = {heading for table in tables if roles.get(role) in table.columns for heading in table.columns}
        rivals[role] = [c.heading for c in rest if c.heading in beside and c.is_numeric and says(c, own)]
    return rivals


def _rounds(tables: Sequence[TableProfile], roles: Mapping[str, str]) -> Iterator[str]:
    for table in (table for table in tables if roles.get("item") in table.columns):
        if len(table.sheets) > 1:
            yield '# period_covers = "each_file"  # If the same households are in each file, for a whole period.'
        for heading in (heading for heading in table.columns if time_unit(heading) is not None):
            yield noted("", f"If each value of {quoted(heading)} is a whole period, name it as `round` under [columns]")


def _choices(tables: Sequence[TableProfile], roles: Mapping[str, str]) -> Iterator[str]:
    if "days" not in roles and "period" not in roles:
        yield noted(f"period = {UNDECIDED}", f"the time that an amount covers: {PERIODS}")
    if "income" in roles:
        yield noted(f"income_period = {UNDECIDED}", 'the time that an income covers, such as "year"')
    weighted = next((table for table in tables if roles.get("weight") in table.columns), None)
    if weighted is None:
        yield noted(f"population = {UNDECIDED}", "the number of households, as no column seems to be a weight")
    elif len(weighted.sheets) > 1 or "wave" in roles:
        each = "each_wave" if "wave" in roles else "each_file"
        remark = f'"{each}" if the weights of each {each[5:]} sum to the whole population, and otherwise "together"'
        yield noted(f"weights_sum = {UNDECIDED}", remark)
    yield "# leave_out = []  # Items that are no consumption, such as savings and taxes. The others need a concordance."


def _columns(
    roles: Mapping[str, str],
    rivals: Mapping[str, Sequence[str]],
    columns: Mapping[str, ColumnProfile],
    replicates: str,
    items: Sequence[ColumnProfile],
) -> Iterator[str]:
    yield from ("", "[columns]")
    for role, heading in roles.items():
        if role == "value" and rivals[role]:
            remark = f"guess: {texts([heading, *rivals[role]])}. These are added; list any other under `ignored`"
            yield noted(f"{role} = {UNDECIDED}", remark)
        elif others := rivals.get(role):
            remark = f"guess: {text(heading)}, or else {texts(others)}. It must be the household's, and not per person"
            yield noted(f"{role} = {UNDECIDED}", remark, columns[heading].label)
        elif role in ("weight", "value", "days"):
            yield noted(f"{role} = {UNDECIDED}", f"guess: {text(heading)}", columns[heading].label)
        else:
            yield noted(f"{role} = {text(heading)}", columns[heading].label, "guess")
    if replicates:
        yield noted(f"replicates = {text(replicates)}", "guess")
    if items:
        yield from ("items = [", *(noted(f"    {text(c.heading)},", c.label, "guess") for c in items), "]")


def _sections(
    tables: Sequence[TableProfile], roles: Mapping[str, str], replicates: str, items: Sequence[ColumnProfile]
) -> Iterator[str]:
    if replicates:
        remark = '"brr", "fay", "jackknife", "paired_jackknife", "successive_difference" or "bootstrap"'
        yield from ("", "[replicates]", noted(f"method = {UNDECIDED}", remark))
    if "income" in roles and "group" not in roles:
        yield from ("", "[groups]", noted("quantiles = 5", "guess", "or class limits, as in limits = [20000, 50000]"))
    yield from ("", "[periods]", '# Items that have another period, as in year = ["rent", "07*"].')
    totals: dict[str, list[str]] = {}
    for table in tables:
        own = {column.heading: column.numbers for column in items if table.columns.get(column.heading) is column}
        totals |= summed_columns(pd.DataFrame(own)) if own else {}
    if totals:
        yield from ("", "[totals]")
        yield from (noted(f"{key(total)} = {texts(parts)}", "guess: it adds up") for total, parts in totals.items())
