"""Put the described surveys' lines beside the plain extract's, so that no id and no item's name means two things."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd
from pandas.api.types import union_categoricals

from makeuse.core.business_surveys import PLAIN_CENSUS, BusinessSurvey
from makeuse.core.errors import listed
from makeuse.core.words import quoted
from makeuse.files.crosschecks import SourceTable
from makeuse.files.described.business_reading import ReadSurvey, Surroundings

# The inputs and shares of an item. None for one of the plain extract that has none, and will be refused.
_Meaning = frozenset[tuple[str, float]] | None


@dataclass(frozen=True, eq=False)
class CombinedReturns:
    census: SourceTable
    concordance: SourceTable | None
    surveys: dict[str, BusinessSurvey]


def combine_returns(read: Sequence[ReadSurvey], given: Surroundings) -> CombinedReturns:
    _check_ids(read, given.plain)
    meanings: dict[str, _Meaning] = dict.fromkeys(given.plain.rows["item"].unique().tolist() if given.plain else ())
    meanings |= {code: frozenset({(code, 1.0)}) for code in given.codes.inputs}
    meanings |= _meanings(given.concordance.rows) if given.concordance else {}
    read = [_with_own_names(survey, meanings) for survey in read]
    notices = given.plain.notices if given.plain else read[0].described.notices.at(read[0].survey.file)
    lines, mappings = [survey.lines for survey in read], [survey.mapping for survey in read]
    if given.plain:
        rows = given.plain.rows
        lines.insert(0, rows.assign(file=pd.Series(notices.file, rows.index, dtype="category")))
    shared = given.concordance
    if shared:
        mappings.insert(0, shared.rows.assign(file=shared.notices.file))
    mapping = pd.concat(mappings, ignore_index=True).drop_duplicates(["item", "input"], ignore_index=True)
    return CombinedReturns(
        SourceTable(_stacked(lines), notices),
        SourceTable(mapping, shared.notices if shared else read[0].described.notices) if len(mapping) else None,
        {survey.survey.name: survey.survey for survey in read},
    )


def _stacked(lines: list[pd.DataFrame]) -> pd.DataFrame:
    if len(lines) == 1:
        return lines[0]
    columns = {
        name: union_categoricals([own[name] for own in lines])
        if isinstance(kind, pd.CategoricalDtype)
        else pd.concat([own[name] for own in lines], ignore_index=True)
        for name, kind in lines[0].dtypes.items()
    }
    return pd.DataFrame(columns, copy=False)


def _check_ids(read: Sequence[ReadSurvey], plain: SourceTable | None) -> None:
    earlier: list[tuple[str, pd.DataFrame, bool]] = []
    if plain:
        earlier.append((PLAIN_CENSUS, plain.establishments().assign(file=plain.notices.file), False))
    for own in read:
        described, plants = own.described, own.survey.plants
        for name, theirs, is_agreed in earlier:
            if len(both := plants.index.intersection(theirs.index)):
                here, there = plants.loc[both[0]], theirs.loc[both[0]]
                described.notices.at(here["file"]).refuse(
                    f"The establishment {quoted(both[0])} is in {there['file']}, line {there['line']}, too"
                    + f", as are {len(both) - 1:,} more" * (len(both) > 1)
                    + f'. If they are the same, say except_in = "{name}" under [covers] in {described.file}, so that '
                    "each counts once. If the surveys only number theirs alike, give one a `prefix`.",
                    here["line"],
                )
            elif not (is_agreed or described.description.same_owners) and len(shared := _shared_owners(plants, theirs)):
                message = (
                    f"These owners' ids are in {quoted(name)} too, and were taken for the same owners: "
                    f"{listed(map(quoted, shared), 4)}. If they are, say same_owners = true. If not, give a `prefix`."
                )
                described.notices.warn("owners_pooled", name, message)
        earlier.append((described.name, plants, described.description.same_owners))


def _shared_owners(one: pd.DataFrame, other: pd.DataFrame) -> pd.Index:
    """An establishment without an enterprise is its own owner."""
    first, second = (pd.Index(p["enterprise"].where(p["enterprise"] != "", p.index).unique()) for p in (one, other))
    return first.intersection(second)


def _meanings(mapping: pd.DataFrame) -> dict[str, _Meaning]:
    """A share is 1 where there is none."""
    found: dict[str, set[tuple[str, float]]] = {}
    for item, code, share in zip(mapping["item"], mapping["input"], mapping["share"].fillna(1.0), strict=True):
        found.setdefault(item, set()).add((code, share))
    return {item: frozenset(rows) for item, rows in found.items()}


def _with_own_names(read: ReadSurvey, meanings: dict[str, _Meaning]) -> ReadSurvey:
    """An item whose name has another meaning already is named with its survey. `meanings` gains the new names."""
    mapping, renamed = read.mapping, {}
    for item, meaning in _meanings(mapping).items():
        if meanings.setdefault(item, meaning) != meaning:
            renamed[item] = f"{read.survey.name}: {item}"
    if not renamed:
        return read
    lines = read.lines.assign(item=read.lines["item"].cat.rename_categories(renamed))
    mapping = mapping.assign(item=mapping["item"].replace(renamed))
    return replace(read, survey=_renamed(read.survey, renamed), lines=lines, mapping=mapping)


def _renamed(survey: BusinessSurvey, names: Mapping[str, str]) -> BusinessSurvey:
    def new(*old: str) -> tuple[str, ...]:
        return tuple(names.get(name, name) for name in old)

    return replace(
        survey,
        answers=survey.answers.rename(columns=names),
        subtotals=tuple(replace(own, total=new(own.total)[0], parts=new(*own.parts)) for own in survey.subtotals),
        rules={name: replace(rule, names=new(*rule.names)) for name, rule in survey.rules.items()},
        scope=replace(survey.scope, purchases={new(item)[0]: own for item, own in survey.scope.purchases.items()}),
        totals=survey.totals.assign(item=survey.totals["item"].replace(names)),
        part_years=survey.part_years.replace({"item": names}),
    )
