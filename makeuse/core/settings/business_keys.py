"""What the description of a business survey may say, beyond what every description does."""

from dataclasses import dataclass
from typing import Literal

from makeuse.core.return_terms import Flow
from makeuse.core.settings.description_keys import Description, Silence
from makeuse.core.settings.keys import named_sections, pairs, section, setting, texts


@dataclass(frozen=True)
class BusinessColumns:
    establishment: tuple[str, ...] = texts(
        "The establishment's id, on which the files are joined. It must be given. Several columns make one id, "
        "with `-` between them."
    )
    enterprise: str = setting("", "Its owner, by which returns are pooled for disclosure.")
    industry: str = setting("", "Its industry. It may be left out if `[covers]` names a single one.")
    stratum: str = setting("", "Its stratum in the sample.")
    size: str = setting("", "A known stand-in for its output, as in the `frame`.")
    weight: str = setting("", "Its sampling weight.")
    probability: str = setting("", "Its probability of inclusion, in place of `weight`.")
    replicates: tuple[str, ...] = texts("Replicate weights, as names or patterns. A blank or missing one is zero.")
    item: str = setting("", "In a file with a row for each item: the item.")
    value: str = setting("", "In such a file: the figure.")
    flow: str = setting("", "In such a file: the flow, unless `[items]` gives each item's.")
    period: str = setting(
        "", 'With `repeats = "add"`: the quarter or month of each row. One that an establishment lacks is missing.'
    )

    def __post_init__(self) -> None:
        if self.weight and self.probability:
            raise ValueError("Give 'probability' or 'weight', and not both.")
        if bool(self.item) != bool(self.value) or (self.flow and not self.item):
            raise ValueError("A file with a row for each item needs both 'item' and 'value'.")


@dataclass(frozen=True)
class Item:
    flow: Flow | None = setting(None, "Its flow. An item without one is only summed and checked.")
    input: tuple[str, ...] = texts(
        "Inputs' codes, levels' codes, patterns, or `*` for all commodities. Several are split by the reference. "
        "`{match}` is what `*` matched in the item's name. When unset, the item is in a concordance or is a code."
    )
    but: tuple[str, ...] = texts("Inputs to leave out of `input`.")
    covers: Literal["whole", "part"] = setting(
        "whole", "`part`: its inputs hold more than this item, so it is only the least that they can be."
    )
    sum_of: tuple[str, ...] = texts("It is a subtotal of these items or patterns: it is checked, and not added.")
    part_of: str = setting("", 'It is an "of which" line of this item: it is checked, and not added.')
    total: str = setting("", "It is in no file, but is what is left of this item after those in `less`.")
    less: tuple[str, ...] = texts("The items or patterns to take from `total`.")
    negative: bool = setting(False, "It is reported as positive but counts as negative, as subsidies may be.")
    scale: float | None = setting(None, "Its own scale, in place of the survey's.", minimum=1e-9)
    blank: Silence | None = setting(None, "What an empty cell in its column is, in place of the survey's `blank`.")

    def __post_init__(self) -> None:
        if bool(self.total) != bool(self.less):
            raise ValueError("A remainder needs both 'total' and 'less'.")
        if self.total and (self.sum_of or self.part_of):
            raise ValueError("A remainder is in no file, so 'total' goes with neither `sum_of` nor `part_of`.")


@dataclass(frozen=True)
class Covers:
    industries: tuple[str, ...] = texts(
        "Its industries, as codes, levels' codes or patterns. Returns of others are left out. When unset: all."
    )
    inputs: tuple[str, ...] = texts("The inputs that it asks about. When unset: those that its purchases go to.")
    establishments: Literal["all", "part"] = setting(
        "all", "`part`: it leaves some out by design, such as the smallest, and those take the reference's pattern."
    )
    except_in: tuple[str, ...] = texts(
        "Other surveys, or `manufactures` for the plain extract. An establishment that is in one of them is left out."
    )


@dataclass(frozen=True)
class Revisions:
    column: str = setting("", "The column that says which return is latest: a number, a date, or `(file)`.")
    order: tuple[str, ...] = texts(
        "Its values or patterns from earliest to latest, unless they are whole numbers or dates such as 2024-03-31."
    )
    replace: Literal["return", "items"] | None = setting(
        None,
        "`items`: in a file with a row for each item, a revision replaces only the items that it has. When unset: "
        "the whole return.",
    )
    within: tuple[str, ...] = texts("Columns, such as the quarter. A revision replaces only rows that agree in them.")
    if_left_out: Literal["withdraw", "ignore"] | None = setting(
        None, "What a later return that `[keep]` leaves out does to the earlier one. When unset, one is refused."
    )


@dataclass(frozen=True)
class OwnConcordances:
    industries: str = setting("", "A file beside the description with `code, industry`, as under `[industries]`.")
    items: str = setting("", "A file beside the description with `item, input, [share]`, for this survey alone.")
    frame: bool = setting(False, "Whether the `frame` has this survey's own industry codes too.")


@dataclass(frozen=True)
class BusinessDescription(Description):
    mend: bool | None = setting(None, "Whether faults are mended and imputed. When unset: only if there is a `frame`.")
    prefix: str = setting(
        "", "Put before its establishments' and owners' ids, if another survey numbers its own alike."
    )
    same_owners: bool = setting(False, "An owner's id here means the same owner as it does in other surveys.")
    repeats: Literal["refuse", "add"] = setting(
        "refuse", "`add`: several rows of one establishment, or of one of its items, are parts of its return."
    )
    replicate_factor: float | None = setting(
        None,
        "The variance is this times the replicates' sum of squared differences: 1/R for R balanced or bootstrap "
        "replicates, and (R - 1)/R for a jackknife.",
        minimum=1e-9,
    )
    replicate_multiply: bool = setting(False, "The replicates are factors, by which the weight is multiplied.")
    columns: BusinessColumns = section(BusinessColumns, "The headings of the columns that say who answered.")
    items: dict[str, Item] = named_sections(
        Item, "An item: a column's heading, a value of the `item` column, or a pattern of either."
    )
    flows: dict[str, Literal[Flow, ""]] = pairs(
        'The values of the `flow` column, each with its flow, or `""` to leave its rows out.'
    )
    industries: dict[str, str] = pairs(
        "The survey's industry codes or patterns, each with the project's industry, or `\"\"` to leave it out."
    )
    concordances: OwnConcordances = section(OwnConcordances, "Concordances that are too long to write here.")
    covers: Covers = section(Covers, "What the survey speaks for.")
    revisions: Revisions = section(Revisions, "Where an establishment has several returns, the latest wins.")
    rules: dict[str, str] = pairs('Your own rules by name, as in `margin = "profit <= 0.6 * revenue"`.')
