"""Read the files of a household survey as its description says."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from makeuse.core.errors import listed, suggestion
from makeuse.core.household_surveys import Grouping, HouseholdSurvey, ItemTree
from makeuse.core.settings import Settings
from makeuse.core.settings.description_keys import Silence
from makeuse.core.settings.household_keys import PERIODS, times_a_year
from makeuse.core.words import quoted
from makeuse.files.described import purchase_rows
from makeuse.files.described.household_periods import with_periods
from makeuse.files.described.household_rounds import times_over_rounds
from makeuse.files.described.household_rows import (
    FIGURES,
    TEXTS,
    Described,
    HouseholdSample,
    household_sample,
    ids_of,
    is_long,
    refuse_rows,
)
from makeuse.files.described.item_trees import TREE, item_tree, nearest_name
from makeuse.files.described.name_patterns import fitting
from makeuse.files.described.sources import Records, Wanted, load_source
from makeuse.files.described.survey_account import account_for_columns, account_for_rows
from makeuse.files.summed_names import summed_names

# Totals that are not declared are sought among this many households.
_SEARCHED = 300
_OF_PURCHASES = ("item", "period", "round")


def read_household_survey(survey: Described, settings: Settings, mapped: Collection[str]) -> HouseholdSurvey | None:
    """None if it is refused. `mapped` are the items of the concordance."""
    description, before = survey.description, len(survey.notices.problems)

    def is_refused() -> bool:
        return len(survey.notices.problems) > before

    _check_description(survey)
    sources = {} if is_refused() else _load(survey, settings)
    if is_refused() or (sample := household_sample(survey, sources)) is None:
        return None
    sources = {name: purchase_rows.with_known_households(survey, own, sample) for name, own in sources.items()}
    amounts = {name: own.rows[purchase_rows.amount_columns(survey, own)] for name, own in sources.items()}
    parts = {
        name: purchase_rows.purchases_of(survey, sources[name], sample) for name in sources if amounts[name].shape[1]
    }
    if not any(map(len, parts.values())):
        survey.refuse(("columns",), "No household of the sample has a purchase. Check the ids, `items` and `value`.")
        return None
    rows = pd.concat(parts.values(), ignore_index=True)
    items = set(rows["item"].unique())
    _warn_of_shared_items(survey, parts)
    tree = ItemTree() if is_refused() else item_tree(survey, items, mapped, settings.reading)
    if is_refused():
        return None
    scale = description.scale or 1.0
    _refuse_lost_zeros(survey, rows, tree, mapped)
    rows["reported"] *= scale
    rows["weighted"] = rows["reported"] * rows["household"].map(sample.households["weight"]) / settings.scale
    rows = with_periods(survey, rows, tree, sample.households)
    if is_refused():
        return None
    rows["times"] = times_over_rounds(survey, rows, sources)
    rows = rows.drop(columns=["record", "weighted"])
    rows["value"] = purchase_rows.corrected(survey, rows, tree, sample)
    if is_refused():
        return None

    purchase_rows.warn_of_codes(survey, sample.households, "income")
    _warn_of_unused_names(survey, items, tree)
    _warn_of_totals(survey, rows, tree)
    for name, records in sources.items():
        money = amounts[name].sum(axis=1, min_count=1) * scale / settings.scale
        account_for_rows(records, money.to_numpy(float))
        named = [*fitting(records.rows.columns, _named(survey, amounts=False)), *amounts[name]]
        account_for_columns(survey, records, dict.fromkeys(named, ""))
    in_files = sum(sources[name].sums[own.columns].sum() for name, own in amounts.items())
    set_aside = sum(np.nansum(own[~sources[name].is_used].to_numpy(float)) for name, own in amounts.items())
    absent = {
        name: sample.households.index[~sample.households["id"].isin(ids_of(survey, sources[name]).unique())]
        for name in parts
        if is_long(survey, sources[name]) and description.files[name].absent == "missing"
    }
    return replace(_assembled(survey, sample, rows, tree, in_files * scale, set_aside * scale), absent=absent)


def _assembled(
    survey: Described, sample: HouseholdSample, rows: pd.DataFrame, tree: ItemTree, in_files: float, set_aside: float
) -> HouseholdSurvey:
    description, groups, replicates = survey.description, survey.description.groups, sample.replicates
    names = groups.names or tuple(dict.fromkeys(filter(None, groups.codes.values())))
    return HouseholdSurvey(
        name=survey.name,
        file=survey.file,
        households=sample.households,
        purchases=rows,
        in_files=in_files,
        set_aside=set_aside,
        population=description.population,
        grouping=Grouping(groups.limits, groups.quantiles or 0, names, groups.unknown),
        annual_income=(description.scale or 1.0) * (times_a_year(description.income_period) or 1.0),
        replicates=replicates,
        replicate_factor=0.0 if replicates is None else description.replicates.factor_for(replicates.shape[1]) or 0.0,
        tree=tree,
        only=description.only,
        leave_out=description.leave_out,
        yields_to=description.yields_to,
        covers=description.covers.inputs,
        clusters=sample.clusters,
    )


def _check_description(survey: Described) -> None:
    """Keys that are needed, or that make no sense together."""
    description = survey.description
    columns, groups = description.columns, description.groups
    by_income = bool(groups.limits or groups.quantiles)
    faults = {
        'Name the column of the household\'s id under [columns], as in household = "id".': not columns.household,
        "Name the columns of the purchases under [columns]: `items` if each item has a column, or `item` and `value` "
        "if each purchase has a row.": not (columns.items or columns.item),
        "`limits` and `quantiles` need the `income` column.": by_income and not columns.income,
        "Give the `group` column, or `limits` or `quantiles`, and not both.": by_income and columns.group,
        "`codes` under [groups] need the `group` column.": groups.codes and not columns.group,
        'weights_sum = "each_wave" needs the `wave` column.': description.weights_sum == "each_wave"
        and not columns.wave,
        "Give the `days` column or a `period`, and not both.": columns.days and description.period,
        'layout = "bls" needs [files.tree].': description.tree.layout == "bls" and TREE not in description.files,
        "`yields_to` names this survey itself.": survey.name in description.yields_to,
        "Name the files of the households and their purchases under [files].": {*description.files} <= {TREE},
    }
    for message in (message for message, is_so in faults.items() if is_so):
        survey.refuse(("columns",), message)
    codes = [*columns.household, *description.keep, *(getattr(columns, name) for name in (*TEXTS, *_OF_PURCHASES))]
    figures = [*columns.value, *columns.replicates, *(getattr(columns, name) for name in FIGURES)]
    for heading in fitting(filter(None, dict.fromkeys(codes)), figures):
        survey.refuse(("columns",), f"{quoted(heading)} holds figures, so it cannot be a code too, or be under [keep].")
    periods = {
        "period": filter(None, [description.period]),
        "income_period": [description.income_period],
        "periods": description.periods,
        "file_periods": description.file_periods.values(),
        "period_codes": description.period_codes.values(),
    }
    for key, period in ((key, period) for key, own in periods.items() for period in own if not times_a_year(period)):
        survey.refuse((key,), f"{quoted(period)} is no period. Write {PERIODS}.")
    named = pd.Index([name for names in description.periods.values() for name in set(names)])
    for name in named[named.duplicated()]:
        survey.refuse(("periods",), f"{quoted(name)} has two periods. Keep one.")
    for name in (name for name in description.file_periods if name not in description.files):
        survey.refuse(("file_periods", name), f"There is no [files.{name}].{suggestion(name, description.files)}")


def _named(survey: Described, amounts: bool = True) -> list[str]:
    """Every heading or pattern under `[columns]`."""
    columns = survey.description.columns
    single = (getattr(columns, name) for name in (*TEXTS, *FIGURES, *_OF_PURCHASES))
    return [*columns.household, *filter(None, single), *columns.replicates, *(*columns.items, *columns.value) * amounts]


def _load(survey: Described, settings: Settings) -> dict[str, Records]:
    description, columns = survey.description, survey.description.columns
    texts = [heading for name in (*TEXTS, *_OF_PURCHASES) if (heading := getattr(columns, name))]
    figures: dict[str, Silence | None] = dict.fromkeys((*columns.items, *columns.value), description.blank)
    figures |= {heading: "missing" for name in FIGURES if (heading := getattr(columns, name))}
    figures |= dict.fromkeys(columns.replicates, "zero")
    wanted = Wanted(columns.household, texts, figures)
    loaded = {name: load_source(survey, name, wanted, settings.reading) for name in description.files if name != TREE}
    sources = {name: records for name, records in loaded.items() if records}
    if len(sources) == len(loaded):
        _check_columns(survey, sources)
    return sources


def _check_columns(survey: Described, sources: Mapping[str, Records]) -> None:
    columns, headings = survey.description.columns, [h for records in sources.values() for h in records.rows]
    for name in (name for name in (*_named(survey), *survey.description.keep) if not fitting(headings, [name])):
        message = f"No file of the survey has the column {quoted(name)}."
        survey.refuse(("columns",), message + (suggestion(name, headings) or f" They have: {listed(headings, 20)}."))
    for name, records in sources.items():
        needed = [*columns.household]
        if is_long(survey, records) != bool(fitting(records.rows.columns, columns.value)):
            needed += [columns.item, *columns.value]
        if lacking := [heading for heading in needed if heading not in records.rows and heading in headings]:
            message = f"{quoted(name)} lacks the column {quoted(lacking[0])}. If it has another heading, `rename` that."
            survey.refuse(("files", name), message)
        elif not records.is_used.any():
            survey.refuse(("files", name), f"{quoted(name)} has no rows, or `[keep]` leaves it none.")


def _warn_of_shared_items(survey: Described, parts: Mapping[str, pd.DataFrame]) -> None:
    """They may be a diary and a recall of the same purchases, or else purchases and own produce."""
    for one, other in combinations(parts, 2):
        if shared := sorted({*parts[one]["item"].unique()} & {*parts[other]["item"].unique()}):
            message = f"Both {quoted(one)} and {quoted(other)} have {listed(map(quoted, shared), 5)}. They were added."
            survey.notices.warn("item_in_two_files", f"{one}, {other}", message)


def _refuse_lost_zeros(survey: Described, rows: pd.DataFrame, tree: ItemTree, mapped: Collection[str]) -> None:
    """An item such as 112 among codes such as 0111 would escape what the description says of 0112."""
    description, items = survey.description, rows["item"].unique()
    chosen = (*description.only, *description.leave_out)
    lists = [chosen, [name for names in description.periods.values() for name in names], mapped]
    is_prefix = description.tree.layout == "prefix"
    listed_codes = {*mapped, *chosen, *(() if is_prefix else tree.parents)}
    padded, widths = {*items, *listed_codes}, {len(item) for item in items if item.startswith("0")}

    def treatment(code: str) -> list[str | None]:
        own = ItemTree({code[: n + 1]: code[:n] for n in range(1, len(code))}) if is_prefix else tree
        return [nearest_name(own, code, names) for names in lists[: 2 + is_prefix]]

    lost = set()
    for item in (i for i in items if i[0] in "123456789" and len(i) not in widths and i not in listed_codes):
        for twin in ("0" * count + item for count in (1, 2, 3)):
            if (twin in padded or widths == {len(twin)}) and any(
                theirs not in (None, own) for own, theirs in zip(treatment(item), treatment(twin), strict=True)
            ):
                lost.add(item)
    message = (
        "The item {id} seems to have lost a leading zero, and would be counted otherwise with it. Mend the file. If it "
        f"is an item of its own, give it a row in concordances/famex, or name it under `leave_out` in {survey.file}."
    )
    wrong = rows[rows["item"].isin(lost)].drop_duplicates("item")
    refuse_rows(survey, wrong.assign(id=wrong["item"]), description.columns.item, message)


def _warn_of_unused_names(survey: Described, items: set[str], tree: ItemTree) -> None:
    description = survey.description
    # The codes that a prefix tree has from the description itself prove nothing.
    known = {code for item in items for code in tree.lineage(item)}
    known |= set() if description.tree.layout == "prefix" else tree.titles.keys()
    lists = {"only": description.only, "leave_out": description.leave_out}
    for key in ("periods", "totals"):
        lists[key] = tuple(name for names in getattr(description, key).values() for name in names)
    for key, name in ((key, name) for key, names in lists.items() for name in names if not fitting(known, [name])):
        message = f"{quoted(name)}, under `{key}`, fits no item of the survey.{suggestion(name[:60], known)}"
        survey.notices.warn("household_name_unused", name, message, survey.toml.line((key,)))


def _warn_of_totals(survey: Described, rows: pd.DataFrame, tree: ItemTree) -> None:
    complete = ~rows["household"].isin(rows.loc[rows["reported"].isna(), "household"].unique())
    rows = rows[complete & ~rows["item"].isin(list(tree.totals))]
    rows = rows[rows["household"].isin(rows["household"].unique()[:_SEARCHED])]
    sums = rows.groupby(["household", "item"], sort=False, as_index=False)["reported"].sum()
    # Totals stand beside their parts, so the items keep the order of the household that has most.
    sums = sums.iloc[np.argsort(-sums.groupby("household")["item"].transform("size").to_numpy(), kind="stable")]
    for found in summed_names(sums.reset_index(drop=True), "item", ["household"], "reported", {}):
        if not fitting([found.name], survey.description.leave_out):
            message = (
                f"{quoted(found.name)} is the sum of {listed(map(quoted, found.parts), 5)}, but is counted beside "
                "them. If it is their total, say so under [totals]."
            )
            survey.notices.warn("household_total_added", found.name, message)
