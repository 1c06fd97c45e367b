"""The tree of a household survey's items: from a table, from the codes themselves, or from a description's totals."""

import re
from collections.abc import Collection, Iterable

from makeuse.core.errors import Problem, RefusalError
from makeuse.core.household_surveys import ItemTree
from makeuse.core.settings.file_settings import Reading
from makeuse.core.words import quoted
from makeuse.files.described.household_rows import Described
from makeuse.files.described.name_patterns import closest, fitting
from makeuse.files.described.sources import Wanted, load_source, source_contents
from makeuse.files.described.survey_account import account_for_rows
from makeuse.files.encodings import decode

TREE = "tree"
# Level, title, code, type, factor and section. A line that begins with 2 continues a title, and one with * is a remark.
_BLS_LINE = re.compile(r"1 (\d) (.*) (\S+) [A-Z] -?\d ([A-Z]+)")
# Other sections repeat these codes for gifts, or hold no spending.
_BLS_SPENDING = ("EXPEND", "FOOD")
# An item, its parent, its title, and the file and line that say so.
Branch = tuple[str, str, str, str, int | None]


def nearest_name(tree: ItemTree, item: str, names: Iterable[str]) -> str | None:
    """The name or pattern that stands for the item, or else for the nearest branch above it."""
    lineage = tree.lineage(item)
    found = closest(lineage, names)
    return next((found[code] for code in lineage if code in found), None)


def item_tree(survey: Described, items: Collection[str], mapped: Collection[str], options: Reading) -> ItemTree:
    """`items` are those in the files, and `mapped` those in the concordance."""
    description, settings = survey.description, survey.description.tree
    if settings.layout == "prefix":
        named = (*description.only, *description.leave_out, *(n for own in description.periods.values() for n in own))
        branches = _by_prefix(survey, {*items, *mapped, *named})
    elif TREE not in description.files:
        branches = []
    else:
        branches = _bls_outline(survey) if settings.layout == "bls" else _table(survey, options)
    totals = {*description.totals, *(parent for _, parent, *_ in branches if settings.parents == "totals")}
    for total, parts in description.totals.items():
        line, others = survey.toml.line(("totals", total)), sorted({*items, *description.totals} - {total})
        branches += [(part, total, "", survey.file, line) for part in fitting(others, parts)]

    parents: dict[str, str] = {}
    for item, parent, _, file, line in (branch for branch in branches if branch[1]):
        if item in ItemTree(parents).lineage(parent):
            survey.notices.at(file).refuse(f"{quoted(item)} would be a part of itself.", line)
        elif parents.setdefault(item, parent) != parent:
            message = f"{quoted(item)} is a part of both {quoted(parents[item])} and {quoted(parent)}. Keep the nearer."
            survey.notices.at(file).refuse(message, line)
    return ItemTree(parents, {item: title for item, _, title, *_ in branches if title}, frozenset(totals))


def _by_prefix(survey: Described, codes: set[str]) -> list[Branch]:
    def parent(code: str) -> str:
        return next((code[:length] for length in range(len(code) - 1, 0, -1) if code[:length] in codes), "")

    return [(code, parent(code), "", survey.file, None) for code in sorted(codes)]


def _outline(rows: Iterable[tuple[int, str, str, str, int]]) -> list[Branch]:
    """From level, item, title, file and line. A row's parent is the last one above it at a lesser level."""
    branches: list[Branch] = []
    above: list[tuple[int, str]] = []
    for level, item, title, file, line in rows:
        above = [entry for entry in above if entry[0] < level]
        branches.append((item, above[-1][1] if above else "", title, file, line))
        above.append((level, item))
    return branches


def _table(survey: Described, options: Reading) -> list[Branch]:
    settings = survey.description.tree
    link = settings.level or settings.parent
    records = load_source(survey, TREE, Wanted((), (settings.item, link, settings.title)), options)
    if records is None:
        return []
    if lacking := [heading for heading in (settings.item, link) if heading not in records.rows]:
        survey.refuse(("files", TREE), f"The tree has no column {quoted(lacking[0])}. Name its columns under [tree].")
        return []
    account_for_rows(records)
    rows = records.rows.reindex(columns=[settings.item, link, settings.title], fill_value="").astype("str")
    table = [
        (item, value, title, str(file), int(line))
        for (item, value, title), file, line in zip(
            rows.to_numpy(), records.about["file"], records.about["line"], strict=True
        )
        if item
    ]
    if not settings.level:
        return list(table)
    for _, level, _, file, line in table:
        if not level.isdecimal():
            survey.notices.at(file).refuse(f"The level {quoted(level)} is not a whole number.", line, settings.level)
            return []
    return _outline((int(level), item, title, file, line) for item, level, title, file, line in table)


def _bls_outline(survey: Described) -> list[Branch]:
    rows = []
    try:
        for file, content in source_contents(survey, TREE):
            for number, line in enumerate(decode(content, file)[0].splitlines(), 1):
                found = _BLS_LINE.fullmatch(text := " ".join(line[:300].split()))
                if found and found[4] in _BLS_SPENDING:
                    rows.append((int(found[1]), found[3], found[2], file, number))
                elif text[:1] not in "2*" and not found:
                    raise RefusalError(Problem("This line is not in the layout of BLS's groupings.", file, number))
    except RefusalError as refusal:
        survey.notices.problems.extend(refusal.problems)
        return []
    if not rows:
        survey.refuse(("files", TREE), "The tree has no line in BLS's sections of spending.")
    return _outline(rows)
