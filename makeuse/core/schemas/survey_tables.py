"""The surveys on their way from returns to cells."""

from makeuse.core.return_terms import ACTIONS, FLOWS
from makeuse.core.schemas.account_tables import CELL, CELL_KEY, USE_CELL, VALUE
from makeuse.core.schemas.declarations import Column, Table, number, text

_GROUP = text("group", "The household income group.")
_PLANT = (text("establishment", "The establishment."), text("industry", "Its industry."))
_QUESTION = (text("flow", "The flow; blank for the whole return."), text("item", "The item; blank for the whole flow."))


def _count(name: str, description: str) -> Column:
    return Column(name, "integer", description)


_PLACE = (text("file", "The file that holds the return."), _count("line", "The line there."))

# These three pass between stages, and are never published.
RETURNS = Table(
    "enterprise_cells",
    "Each enterprise's part of each cell, weighted but not yet scaled to a total.",
    (
        text("enterprise", "The owner, or the establishment. Without `[confidentiality]` it may be blank, for all."),
        _PLANT[1],
        *CELL,
        VALUE,
        number("own", "The enterprise's own figure as it was used, without weights."),
        number("imputed", "The part of `own` that was imputed, and not reported."),
    ),
)
SPENDING = Table("spending", "Each group's spending, at purchasers' prices.", (_GROUP, *USE_CELL, VALUE))
INCOME = Table(
    "income",
    "Earnings by payer, earnings class and group.",
    (text("source", "The primary input."), USE_CELL[1], text("earnings_class", "The earner's class."), _GROUP, VALUE),
)

DECISIONS = Table(
    "decisions",
    "The ledger for returns: what a person decided about them, applied in order. `makeuse decide` adds rows.",
    (
        _PLANT[0],
        Column("flow", "text", "Blank for every flow that has the item.", optional=True, choices=FLOWS),
        Column("item", "text", "Blank for all the items of the flow, or of the return.", optional=True),
        Column(
            "action",
            "text",
            "`keep` confirms what was reported. `exclude` treats the return as never sent. `weight` fixes its weight.",
            choices=ACTIONS,
        ),
        Column("value", "number", "The new value in the tables' units, the factor, or the weight.", blank=True),
        text("reason", "Why the decision is right."),
        text("author", "Who decided it."),
        Column(
            "reported",
            "number",
            "The sum of the figures that it was made on. If they change, the decision lapses with a warning.",
            optional=True,
        ),
    ),
)
APPLIED_DECISIONS = Table(
    "applied_decisions",
    "Confidential. The ledger for returns as this build read it. It is only in its version's `microdata/` folder.",
    (Column("line", "integer", "The decision's line in its file."), *DECISIONS.columns),
    ("line",),
    is_microdata=True,
)

RETURN_LINES = Table(
    "returns",
    "Confidential. Every line of every return, as it was used. It is only in its version's `microdata/` folder.",
    (
        *_PLANT,
        *_QUESTION,
        number("reported", "The value reported, in the tables' units; null if it was missing."),
        number("used", "The value used, before weighting."),
        text("rule", "The rule or decision that changed it, if any did."),
        Column("imputed", "boolean", "Whether the value used was estimated from other returns."),
        *_PLACE,
    ),
    is_microdata=True,
)
RETURN_CHANGES = Table(
    "return_changes",
    "Confidential. Every value that was used in place of the one reported, those that moved most first.",
    (
        *RETURN_LINES.columns[:-2],
        number("moved", "The value used less the one reported, times the design weight."),
        *_PLACE,
    ),
)
RETURN_REVIEWS = Table(
    "return_reviews",
    "Confidential. Figures that failed a rule and were left as they are, for a person to read in this order.",
    (
        _count("rank", "The establishment's place in the queue."),
        *_PLANT,
        *_QUESTION,
        text("rule", "The rule that failed."),
        number("value", "The value used."),
        number("expected", "What the rule would expect, where it says."),
        number("could_move", "How far a cell would move, if the figure is wrong."),
        text("cell", "The cell that would move most, as `table / row / column`."),
        *_PLACE,
    ),
)
RETURN_WEIGHTS = Table(
    "return_weights",
    "Confidential. Each return's weight, step by step. `weight` is the product of the four before it.",
    (
        *_PLANT,
        text("survey", "The survey."),
        text("stratum", "Its stratum, with any that were merged into it."),
        number("size", "Its size in the frame."),
        number("design", "The design weight."),
        number("non_response", "The factor for the stratum's establishments that did not respond."),
        number("calibration", "The factor that brings the stratum to its total size in the frame."),
        number("to_total", "The factor that brings the industry to an output that other extracts give."),
        number("weight", "The final weight."),
        *_PLACE,
    ),
    key=("establishment",),
)
RESPONSE_RATES = Table(
    "response_rates",
    "Who responded, by industry and stratum.",
    (
        _PLANT[1],
        text("stratum", "The stratum."),
        number("population", "Establishments in the frame, or the sum of the design weights if there is none."),
        number("sampled", "Establishments in the sample, as the design weights imply."),
        _count("responded", "Returns that were used."),
        number("rate", "`responded` over `sampled`."),
        number("size_covered", "The respondents' share of the stratum's size in the frame."),
    ),
    key=("industry", "stratum"),
)
EDIT_COUNTS = Table(
    "edit_counts",
    "How each survey's figures fared under each rule.",
    (
        text("survey", "The survey."),
        text("rule", "The rule."),
        text("description", "What it asks."),
        _count("passed", "Figures or returns that passed."),
        _count("failed", "Those that failed."),
        _count("missing", "Those that could not be tested, as an answer was missing or there were too few to compare."),
        _count("changed", "Those of the failed that were mended or imputed."),
    ),
    key=("survey", "rule"),
)
ITEM_CELLS = Table(
    "item_cells",
    "The cells that each item of each industry's returns goes to.",
    (
        _PLANT[1],
        *_QUESTION,
        _count("sign", "1 or -1 if the row is only for values of that sign, and otherwise 0."),
        *CELL,
        number("share", "The cell's part of the item."),
    ),
    key=("industry", "flow", "item", "sign", *CELL_KEY),
)
SURVEY_CELLS = Table(
    "survey_cells",
    "The quality of each cell that a survey estimates.",
    (
        *CELL,
        text("source", "`manufactures` for any business survey, or `famex`."),
        _count("respondents", "Returns or households with an amount in the cell."),
        number("estimate", "The survey's estimate."),
        number("standard_error", "Its sampling error: zero for a census, and null where it cannot be estimated."),
        number("imputed_share", "The share of the estimate that was imputed."),
    ),
    key=(*CELL_KEY, "source"),
)

OUTPUTS = (
    *(RETURN_LINES, RETURN_CHANGES, RETURN_REVIEWS, RETURN_WEIGHTS, APPLIED_DECISIONS),
    *(RESPONSE_RATES, EDIT_COUNTS, ITEM_CELLS, SURVEY_CELLS),
)
