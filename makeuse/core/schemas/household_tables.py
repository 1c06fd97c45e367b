"""What household surveys estimate."""

from makeuse.core.schemas.account_tables import CELL, CELL_KEY
from makeuse.core.schemas.declarations import Column, Table, number, text

_SURVEY = text("survey", "The household survey.")
_GROUP = text("group", "The income group, or `all` for every household.")

HOUSEHOLD_MEANS = Table(
    "household_means",
    "Confidential. Spending per household and year, from microdata. Households that bought nothing count.",
    (
        _SURVEY,
        _GROUP,
        text("item", "An item, or a branch of the item tree."),
        text("title", "Its title in the tree."),
        Column("counted", "boolean", "Whether it is a row of `famex`. The others are parts or sums of those."),
        Column("buyers", "integer", "Households of the sample with an amount."),
        number("mean", "The weighted mean, in plain currency."),
        number("standard_error", "Its sampling error; null where it cannot be estimated."),
        number("imputed_share", "The share of the mean that was imputed."),
    ),
    key=("survey", "group", "item"),
)
HOUSEHOLD_GROUPS = Table(
    "household_groups",
    "The income groups of each household survey.",
    (
        _SURVEY,
        _GROUP,
        Column("position", "integer", "The group's place, from the lowest income up."),
        Column("sampled", "integer", "Its households in the sample."),
        Column("bought_nothing", "integer", "Those of them with no purchase that is counted."),
        number("families", "The households that they stand for."),
        number("income", "Their mean income a year, in plain currency, where it is known."),
        number("spending", "Their mean spending a year on the items that are counted."),
        number("standard_error", "The sampling error of `spending`."),
    ),
    key=("survey", "group"),
)
HOUSEHOLD_CONTRIBUTIONS = Table(
    "household_contributions",
    "Confidential. The ten largest amounts, by household and item, in each cell that household microdata estimate.",
    (
        *CELL,
        _SURVEY,
        text("household", "The household."),
        text("item", "The item."),
        number("reported", "What it reported for the period, in plain currency; null if that was missing."),
        number("used", "The amount used for the period."),
        text("rule", "Why the two differ."),
        number("times", "How many times the period goes into a year."),
        number("weight", "The households that it stands for."),
        number("share", "The cell's part of the item."),
        number("value", "Its part of the cell, in the tables' units."),
        text("file", "The file that holds the purchase."),
        Column("line", "integer", "The line there; of several, that of the largest purchase."),
    ),
    key=(*CELL_KEY, "survey", "household", "item"),
)

OUTPUTS = (HOUSEHOLD_MEANS, HOUSEHOLD_GROUPS, HOUSEHOLD_CONTRIBUTIONS)
