"""Draft the description of a business survey. It holds headings, labels, codes and marks, but no reported figure."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from makeuse.core.errors import RefusalError, listed
from makeuse.core.return_terms import FLOWS
from makeuse.core.words import is_total, plain, quoted
from makeuse.files.described.name_patterns import fitting
from makeuse.files.drafting.column_profiles import ColumnProfile, TableProfile
from makeuse.files.drafting.column_roles import (
    guess_flow,
    guess_id,
    guess_roles,
    is_count,
    is_subtotal,
    replicate_columns,
    rival_columns,
    says,
    sound_replicates,
)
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
from makeuse.files.heading_words import subject_of
from makeuse.files.unit_words import scale_in

# More codes than this belong in a concordance's file.
_LISTED = 60
_ITEMS = (
    "# flow: shipments, purchases, exports or inventory_change. input: a code, a level's code, a list of them, or",
    '# "*" for all commodities. Write {} for a column that is only summed and checked, and add covers = "part" to',
    "# a purchase that is only a part of its input.",
)


@dataclass(frozen=True)
class KnownCodes:
    """What the project has already. `items` are those of its concordance for manufactures."""

    industries: Collection[str] = ()
    inputs: Collection[str] = ()
    items: Collection[str] = ()


def draft_business(every: Sequence[TableProfile], known: KnownCodes, folders: Sequence[tuple[str, int]]) -> list[str]:
    """`folders` is as `source_lines` takes it."""
    if not (id_column := guess_id(every)):
        raise RefusalError("No column of these files looks like the establishments' ids. Add one, and try again.")
    tables = [table for table in every if id_column in table.columns]
    roles = guess_roles(tables, id_column, known.industries)
    columns = {heading: column for table in tables for heading, column in table.columns.items()}
    replicates, rivals = sound_replicates(columns, roles), rival_columns(tables, roles)
    rivals = {role: others for role, own in rivals.items() if (others := [h for h in own if h not in replicates])}
    units = [column for heading, column in columns.items() if heading not in roles.values() and _gives_unit(column)]
    taken = {*roles.values(), *replicates, *(h for own in rivals.values() for h in own), *(c.heading for c in units)}
    wide = {h for table in tables if roles.get("item") not in table.columns for h in table.columns}
    rest = [column for heading, column in columns.items() if heading not in taken]
    amounts = [c for c in rest if c.heading in wide and (c.is_numeric or not len(c.counts)) and not is_count(c)]
    figures = [*amounts, *(columns[roles[role]] for role in ("value",) if role in roles)]
    lines = [*PREFACE, 'kind = "business"', *figure_lines(tables, figures, [t for c in units for t in c.counts.index])]
    for column in units:
        said = listed(map(quoted, column.counts.index), 4)
        lines.append(
            noted("", f"{text(column.heading)} has {said}. Set `scale` to agree, and then list it under `ignored`.")
        )
    lines.append("# mend = true  # Mend what is certain and impute what is missing. Unset, only a frame turns that on.")
    if "period" in roles:
        lines.append(noted(f"repeats = {UNDECIDED}", 'guess: "add", if each row has the figures of its period alone'))
    if replicates:
        count = len(replicates)
        remark = f"{1 / count:.6g} for balanced or bootstrap replicates, {(count - 1) / count:.6g} for a jackknife"
        lines.append(noted(f"replicate_factor = {UNDECIDED}", remark))
    lines += _ignored([column for column in rest if column not in amounts], [columns[h] for h in _idle(roles, columns)])
    for table, name in zip(tables, source_names(tables), strict=True):
        lines += source_lines(table, name, folders)
        if _lacks_some(table, tables, id_column):
            lines.append(noted(f"absent = {UNDECIDED}", '"missing" or "zero": it lacks some of the establishments'))
    for table in (table for table in every if table not in tables):
        lines += ["", noted("", f"Left out, as it has no {quoted(id_column)}: {listed(dict.fromkeys(table.paths), 3)}")]
    lines += [
        *_columns(roles, columns, rivals, replicates),
        *_rows(roles, columns, tables),
        *_industries(roles, columns, rivals, known),
    ]
    return [*lines, "", "[items]", *_ITEMS, *_items(tables, amounts, known), *_long_items(roles, columns, known)]


def _gives_unit(column: ColumnProfile) -> bool:
    return subject_of(column.heading) == "unit" and len(column.counts) <= 4 and any(map(scale_in, column.counts.index))


def _idle(roles: dict[str, str], columns: dict[str, ColumnProfile]) -> list[str]:
    """A column of regions chooses no rows if it has only one."""
    return [roles["region"]] if "region" in roles and len(columns[roles["region"]].counts) == 1 else []


def _ignored(columns: list[ColumnProfile], idle: list[ColumnProfile]) -> Iterator[str]:
    """A column of text is left to the account, which looks whether it names an owner or a unit."""
    for column in (column for column in columns if not column.is_numeric):
        yield noted("", f"Not used: {text(column.heading)}", column.label)
    if numeric := [*(column for column in columns if column.is_numeric), *idle]:
        yield "ignored = ["
        yield from (noted(f"    {text(c.heading)},", c.label, "guess: not money") for c in numeric)
        yield "]"


def _lacks_some(table: TableProfile, tables: Sequence[TableProfile], id_column: str) -> bool:
    own = table.columns[id_column].counts.index
    return any(len(other.columns[id_column].counts.index.difference(own)) for other in tables)


def _columns(
    roles: dict[str, str], columns: dict[str, ColumnProfile], rivals: dict[str, list[str]], replicates: list[str]
) -> Iterator[str]:
    yield from ("", "[columns]")
    for role in ("establishment", "enterprise", "industry", "stratum", "size", "item", "flow", "value", "period"):
        if role in rivals:
            names = listed(map(text, [roles[role], *rivals[role]]))
            yield noted(f"{role} = {UNDECIDED}", f"one of {names}", "list the others under `ignored`")
        elif heading := roles.get(role):
            yield noted(f"{role} = {text(heading)}", columns[heading].label, "guess")
        elif role == "enterprise":
            yield '# enterprise = ""  # No owner was found. Without one, each establishment is taken to stand alone.'
    for role in ("weight", "probability"):
        if heading := roles.get(role):
            yield noted(f"{role} = {UNDECIDED}", f"guess: {text(heading)}", columns[heading].label)
    if replicates:
        pattern = replicate_columns(columns)[0]
        is_exact = {*fitting(columns, [pattern])} <= {*replicates, roles.get("weight")}
        named = text(pattern) if is_exact else texts(replicates)
        has_weight = "weight" in roles or "probability" in roles
        yield (
            noted(f"replicates = {named}", "guess")
            if has_weight
            else noted(f"replicates = {UNDECIDED}", f"guess: {named}")
        )


def _rows(roles: dict[str, str], columns: dict[str, ColumnProfile], tables: Sequence[TableProfile]) -> Iterator[str]:
    """Which rows count."""
    kept = []
    if heading := roles.get("year"):
        is_plain = columns[heading].counts.index.str.len().max() == 4
        kept.append(noted(f'{key(heading)} = "{{year}}{"" if is_plain else "*"}"', columns[heading].label, "guess"))
    if (heading := roles.get("region")) and heading not in _idle(roles, columns):
        remark = 'the regions to keep: "*" for all, or "{region}"'
        kept.append(noted(f"{key(heading)} = {UNDECIDED}", columns[heading].label, remark))
    yield from ("", "[keep]", *kept) if kept else ()
    names = [roles[role] for role in ("establishment", "year", "flow", "item", "period") if role in roles]
    frames = (pd.DataFrame({name: t.columns[name].texts for name in names if name in t.columns}) for t in tables)
    if any(frame.duplicated().any() for frame in frames) or "revision" in roles:
        guess = (
            f"guess: {text(roles['revision'])}"
            if "revision" in roles
            else 'a column, or "(file)" with the files in `order`'
        )
        yield from (
            "",
            "[revisions]",
            noted(f"column = {UNDECIDED}", "which of an establishment's returns is latest", guess),
        )


def _industries(
    roles: dict[str, str], columns: dict[str, ColumnProfile], rivals: dict[str, list[str]], known: KnownCodes
) -> Iterator[str]:
    headings = (
        [roles["industry"], *(h for h in rivals.get("industry", ()) if columns[h].is_numeric)]
        if "industry" in roles
        else []
    )
    own = sorted({code for heading in headings for code in columns[heading].counts.index})
    yield from ("", "[covers]")
    if not own:
        yield noted(f"industries = {UNDECIDED}", "the survey's one industry, as no column seems to give it")
    yield noted(
        f"establishments = {UNDECIDED}", '"all", or "part" if it leaves some out by design, such as the smallest'
    )
    if {*own} <= {*known.industries}:
        return
    if len(own) > _LISTED:
        remark = f"a file beside this one with `code, industry` for the survey's {len(own)} codes, or patterns as 10*"
        yield from ("", "[concordances]", noted(f"industries = {UNDECIDED}", remark))
    else:
        yield from ("", "[industries]", '# The project\'s industry for each code or pattern, or "" to leave it out.')
        yield from (f"{key(code)} = {UNDECIDED}" for code in own)


def _entry(name: str, words: str, known: KnownCodes, *remarks: str, has_flow: bool = False) -> str:
    open_keys = [f"flow = {UNDECIDED}"] * (not has_flow)
    open_keys += [f"input = {UNDECIDED}"] * (name not in known.inputs and name not in known.items)
    flow = "" if has_flow else guess_flow(words)
    total = "named like a total: if it is one, give sum_of" * is_total(name, loosely=True)
    return noted(f"{key(name)} = {{ {', '.join(open_keys)} }}", *remarks, flow and f"guess: {flow}", total)


def _items(tables: Sequence[TableProfile], amounts: list[ColumnProfile], known: KnownCodes) -> Iterator[str]:
    sums: dict[str, list[str]] = {}
    for table in tables:
        own = {c.heading: c.numbers for c in amounts if table.columns.get(c.heading) is c and c.is_numeric}
        sums |= summed_columns(pd.DataFrame(own)) if own else {}
    columns = {column.heading: column for column in amounts}
    runs = _coded_runs([column.heading for column in amounts if column.heading not in sums], known)
    for stem, headings in runs.items():
        flow = guess_flow(stem)
        line = f'{text(stem + "*")} = {{ flow = {UNDECIDED}, input = "{{match}}" }}'
        yield noted(line, f"guess: these end in inputs' codes: {', '.join(headings)}", flow and f"guess: {flow}")
    for column in (c for c in amounts if not any(c.heading in headings for headings in runs.values())):
        if parts := sums.get(column.heading):
            listing = texts(parts) if len(parts) > 1 else f"[{text(parts[0])}]"
            if is_subtotal(column, [columns[part] for part in parts]):
                yield noted(f"{key(column.heading)} = {{ sum_of = {listing} }}", column.label, "guess: it adds up")
            else:
                remark = f"it adds up: if it is only a subtotal, write sum_of = {listing}"
                yield _entry(column.heading, column.words, known, column.label, remark)
        else:
            part = "it may be a part of another: give part_of" * says(column, "of_which|thereof|dont|del_cual|ow")
            yield _entry(column.heading, f"{column.heading} {column.label}", known, column.label, part)


def _coded_runs(headings: list[str], known: KnownCodes) -> dict[str, list[str]]:
    """Headings such as buy_01 and buy_02, by what stands before the code. No other heading may begin so."""
    runs: dict[str, list[str]] = {}
    for heading in (heading for heading in headings if heading not in known.inputs and heading not in known.items):
        if stem := next((heading[:at] for at in range(1, len(heading)) if heading[at:] in known.inputs), ""):
            runs.setdefault(stem, []).append(heading)
    return {stem: own for stem, own in runs.items() if 1 < len(own) == sum(h.startswith(stem) for h in headings)}


def _long_items(roles: dict[str, str], columns: dict[str, ColumnProfile], known: KnownCodes) -> Iterator[str]:
    if "item" not in roles:
        return
    has_flow, items = "flow" in roles, sorted(columns[roles["item"]].counts.index)
    unknown = [item for item in items if item not in known.inputs and item not in known.items]
    if len(wanted := unknown if has_flow else items) <= _LISTED:
        yield from (_entry(item, item, known, has_flow=has_flow) for item in wanted)
    else:
        yield from [noted(f'"*" = {{ flow = {UNDECIDED} }}', "or a pattern for each flow")] * (not has_flow)
        remark = f"{len(unknown):,} items need rows in concordances/manufactures, or in `items` under [concordances]"
        yield from [noted("", remark)] * bool(unknown)
    if has_flow and (
        flows := [name for name in sorted(columns[roles["flow"]].counts.index) if plain(name) not in FLOWS]
    ):
        yield from ("", "[flows]")
        for name in flows:
            yield noted(f"{key(name)} = {UNDECIDED}", f"guess: {guess_flow(name)}" * bool(guess_flow(name)))
