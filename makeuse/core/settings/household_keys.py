"""What the description of a household survey may say, beyond what every description does."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from makeuse.core.partitions import Partition
from makeuse.core.settings.description_keys import Description
from makeuse.core.settings.keys import named_sections, pairs, section, setting, texts

# A year is 52 weeks, as in `famex`, so that seven days and a week give the same.
DAYS = 364
_IN_A_YEAR = {"day": DAYS, "week": 52, "fortnight": 26, "month": 12, "quarter": 4, "year": 1}
_COUNTS = {"": 1, "one": 1, "two": 2, "three": 3, "four": 4, "six": 6, "twelve": 12}
PERIODS = '"week", "two weeks", "month", "quarter", "year", or the like of "30 days" and "6 months"'


def times_a_year(period: str) -> float | None:
    """How often a period goes into a year. None if the text is no period."""
    found = re.fullmatch(rf"([1-9]\d{{0,3}}|{'|'.join(_COUNTS)}) ?({'|'.join(_IN_A_YEAR)})s?", period.strip().lower())
    if not found:
        return None
    count = _COUNTS.get(found[1]) or int(found[1])
    return 1.0 if (count, found[2]) == (365, "day") else _IN_A_YEAR[found[2]] / count


@dataclass(frozen=True)
class HouseholdColumns:
    household: tuple[str, ...] = texts(
        "The household's id, on which the files are joined. It must be given. Several columns make one id."
    )
    weight: str = setting("", "Its weight. Without one, all weigh the same, and `population` says what they sum to.")
    replicates: tuple[str, ...] = texts("Replicate weights, as names or patterns. A blank or missing one is zero.")
    stratum: str = setting("", "Its stratum, for standard errors where there are no replicates.")
    cluster: str = setting("", "Its primary sampling unit within the stratum.")
    wave: str = setting("", "Its quarter or round, where one file holds several.")
    income: str = setting("", "Its income.")
    group: str = setting("", "Its income group, where the file has one.")
    days: str = setting("", "The days that it kept its diary, in place of `period`.")
    items: tuple[str, ...] = texts("In a file with a column for each item: those columns, as names or patterns.")
    item: str = setting("", "In a file with a row for each purchase: the item.")
    value: tuple[str, ...] = texts("In such a file: the amount. Several columns are added.")
    period: str = setting("", "In such a file: the period of each row, or a code under `[period_codes]`.")
    round: str = setting(
        "", "In such a file: the week or quarter, where each is a whole period. A household's rounds are averaged."
    )

    def __post_init__(self) -> None:
        if bool(self.item) != bool(self.value) or ((self.period or self.round) and not self.item):
            raise ValueError("A file with a row for each purchase needs both 'item' and 'value'.")
        if self.replicates and not self.weight:
            raise ValueError("'replicates' need the full sample's `weight` too.")


@dataclass(frozen=True)
class Groups:
    limits: tuple[float, ...] = setting(
        (), "The incomes at which each group but the first begins, in the income column's own unit."
    )
    quantiles: int | None = setting(None, "How many groups of equal weight: 5 for quintiles.", minimum=2, maximum=100)
    names: tuple[str, ...] = texts("The groups' names, from the lowest up, to match `census_income` or another survey.")
    codes: dict[str, str] = pairs('The values of the `group` column, each with its group, or `""` for unknown.')
    unknown: str = setting("", "A group for households without an income. When unset, they are spread over all.")

    def __post_init__(self) -> None:
        if self.limits and self.quantiles:
            raise ValueError("Give 'limits' or 'quantiles', and not both.")
        if any(low >= high for low, high in pairwise(self.limits)):
            raise ValueError("Each of the 'limits' must be above the one before.")
        count = len(self.limits) + 1 if self.limits else self.quantiles or 0
        if self.names and not len(self.names) == len({*self.names} - {""}) == count:
            raise ValueError(f"'names' needs a different name for each group. `limits` or `quantiles` make {count}.")


@dataclass(frozen=True)
class Replicates:
    method: Literal["brr", "fay", "jackknife", "paired_jackknife", "successive_difference", "bootstrap"] | None = (
        setting(None, "How the office made the replicates, which gives the factor.")
    )
    fay: float = setting(0.5, "Fay's coefficient.", minimum=0, maximum=0.99)
    factor: float | None = setting(
        None, "The variance is this times the sum of squared differences, in place of `method`.", minimum=1e-9
    )
    multiply: bool = setting(False, "The columns are factors for the weight, and not weights.")

    def __post_init__(self) -> None:
        if self.method and self.factor:
            raise ValueError("Give 'method' or 'factor', and not both.")

    def factor_for(self, count: int) -> float | None:
        factors = {
            "brr": 1 / count,
            "fay": 1 / (count * (1 - self.fay) ** 2),
            "jackknife": (count - 1) / count,
            "paired_jackknife": 1.0,
            "successive_difference": 4 / count,
            "bootstrap": 1 / count,
        }
        return factors[self.method] if self.method else self.factor


@dataclass(frozen=True)
class Tree:
    layout: Literal["table", "prefix", "bls"] = setting(
        "table",
        "`table`: `[files.tree]` has the columns below. `prefix`: a code's parent is the longest code that begins it, "
        "as in COICOP. `bls`: `[files.tree]` is a hierarchical grouping file of the US Consumer Expenditure Surveys.",
    )
    item: str = setting("item", "The heading of the item.")
    parent: str = setting("parent", "The heading of its parent.")
    level: str = setting("", "The heading of its depth, where the rows are an outline, in place of `parent`.")
    title: str = setting("title", "The heading of its title, if there is one.")
    parents: Literal["totals", "purchases"] = setting(
        "totals", "What an amount under a parent's code is: the sum of its parts, or a purchase not further specified."
    )


@dataclass(frozen=True)
class Correction:
    year: int | None = setting(None, "The year that it is for. It must be given.")
    region: str = setting("", "The region, if there are several.")
    household: tuple[str, ...] = texts("The household, or several.")
    items: tuple[str, ...] = texts("Its items or branches. When unset: all.")
    factor: float | None = setting(None, "Multiplies the amounts: 0.01 for cents, and 0 to remove them.")
    impute: bool = setting(False, "The amounts are treated as missing.")
    weight: float | None = setting(None, "The household's weight, in place of that in the file.", minimum=0)
    reason: str = setting("", "Why it is right. It must be given.")

    def __post_init__(self) -> None:
        actions = (self.factor is not None) + self.impute + (self.weight is not None)
        needed = (self.year, self.household, self.reason, actions == 1)
        if (actions or any(needed)) and not all(needed):
            raise ValueError("Give `year`, `household`, `reason`, and one of `factor`, `impute` and `weight`.")

    def applies_to(self, partition: Partition) -> bool:
        return self.year == partition.year and self.region in ("", partition.region)


@dataclass(frozen=True)
class HouseholdCovers:
    inputs: tuple[str, ...] = texts(
        "The inputs that it asks about, as codes or levels' codes. One that nobody bought is then zero."
    )


@dataclass(frozen=True)
class HouseholdDescription(Description):
    period: str = setting("", f"The time that an amount covers: {PERIODS}.")
    period_covers: Literal["together", "each_file"] | None = setting(
        None, "Whether a household's files of purchases are parts of one period, or each a whole one, to be averaged."
    )
    income_period: str = setting("year", "The time that an income covers.")
    weights_sum: Literal["together", "each_file", "each_wave"] | None = setting(
        None, "Where the weights sum to the population. It must be given if there are several files or waves."
    )
    population: float | None = setting(None, "The number of households. The weights are scaled to it.", minimum=1)
    unknown_households: Literal["refuse", "leave_out"] = setting(
        "refuse", "What becomes of purchases whose household is in no file of households."
    )
    only: tuple[str, ...] = texts("The items, branches or patterns to count. When unset: all.")
    leave_out: tuple[str, ...] = texts("The items, branches or patterns not to count, such as savings and taxes.")
    yields_to: tuple[str, ...] = texts("Other surveys, or `famex` for the extract. Items that they have are theirs.")
    columns: HouseholdColumns = section(HouseholdColumns, "The headings of the columns.")
    groups: Groups = section(Groups, "Income groups. Without them, all households are one group, `all`.")
    replicates: Replicates = section(Replicates, "How replicate weights give a variance.")
    periods: dict[str, tuple[str, ...]] = pairs(
        'Periods, each with the items, branches or patterns that have it, as in `year = ["rent", "07*"]`.', several=True
    )
    file_periods: dict[str, str] = pairs("Names under `[files]`, each with the period of its amounts.")
    period_codes: dict[str, str] = pairs(
        "The values of the `period` column, and codes in the `days` column, each with its period."
    )
    totals: dict[str, tuple[str, ...]] = pairs("Subtotal items, each with its parts or patterns.", several=True)
    tree: Tree = section(Tree, "The tree of items, by which a concordance may name a whole branch.")
    covers: HouseholdCovers = section(HouseholdCovers, "What the survey speaks for.")
    corrections: dict[str, Correction] = named_sections(Correction, "A person's decision, under any name.")
