"""The balanced tables, and the record of how they came about."""

from makeuse.core.schemas.declarations import COMMODITY, INDUSTRY, INPUT, MARGIN, PURCHASER, Column, Table, number, text

VALUE = number("value", "The value in the tables' units.")
MAKE_CELL = (text("industry", "The producer.", INDUSTRY), text("commodity", "What it makes.", COMMODITY))
USE_CELL = (text("input", "The commodity or primary input.", INPUT), text("purchaser", "Who buys it.", PURCHASER))
CELL = (
    text("table_name", "`make`, or `use` at purchasers' prices."),
    text("row", "The industry (make) or input (use)."),
    text("col", "The commodity (make) or purchaser (use)."),
)
CELL_KEY = ("table_name", "row", "col")
_SOURCE = text("source", "Where the first estimate came from.")
_ALTERABILITY = number("alterability", "How readily balancing may move the cell; 0 is locked.")
_DIMENSION = text("dimension", "The classification.")

MAKE = Table("make", "Output by industry and commodity (V).", (*MAKE_CELL, VALUE), ("industry", "commodity"))
USE = Table("use", "Purchases at producers' prices (U, F, YI, YF).", (*USE_CELL, VALUE), ("input", "purchaser"))
USE_PURCHASERS = Table("use_purchasers", "Purchases at purchasers' prices.", USE.columns, USE.key)
MARGINS = Table(
    "margins",
    "What separates purchasers' from producers' prices in each cell.",
    (text("commodity", "What bears the margin.", COMMODITY), USE_CELL[1], text("margin", "Which one.", MARGIN), VALUE),
    ("commodity", "purchaser", "margin"),
)
FIRST_ESTIMATES = Table(
    "first_estimates",
    "Every cell before the ledger, the residuals and balancing. A rebalance starts here.",
    (*CELL, number("value", "The estimate; null when suppressed."), _SOURCE, _ALTERABILITY),
    CELL_KEY,
)
COVERAGE = Table(
    "coverage",
    "What each source was taken to cover. Its silence is zero inside that, and unknown outside.",
    (
        text("source", "The extract, or the reference."),
        text("subject", "What it speaks of."),
        text("covers", "How much of that it covers, and where the rest comes from."),
        text("basis", "`inferred`, or `setting`."),
        text("setting", "The key under [coverage] that changes it, if there is one."),
    ),
    ("source", "subject"),
)
CHANGES = Table(
    "changes",
    "Each cell's way from its source to its final value.",
    (
        *CELL,
        _SOURCE,
        number("first", "The first estimate; null for a suppressed cell that the ledger set."),
        number("adjusted", "After the ledger."),
        number("balanced", "After balancing."),
        _ALTERABILITY,
        text("ledger_lines", "The lines of the ledger that touched the cell."),
        text("main_constraint", "The constraint that moved the cell most."),
    ),
    CELL_KEY,
)
MOVES = Table(
    "moves",
    "The balancer's move of each cell, split among the constraints that caused it.",
    (*CELL, text("constraint_name", "The constraint."), number("value", "Its part of the move.")),
    (*CELL_KEY, "constraint_name"),
)
CONSTRAINTS = Table(
    "constraints",
    "Every identity and total that the balancer worked to.",
    (
        text("name", "The constraint."),
        text("kind", "`commodity`, `industry`, `output`, `control` or `margin_total`."),
        text("code", "The commodity, industry or margin, where there is one."),
        number("target", "The total as given; for an identity, zero."),
        number("before", "Its sum before balancing; for an identity, the gap."),
        number("after", "Its sum after balancing."),
    ),
    ("name",),
)
GAPS = Table(
    "gaps",
    "Each commodity's and industry's imbalance before balancing, at producers' prices.",
    (
        text("kind", "`commodity` or `industry`."),
        text("code", "The commodity or industry."),
        number("supply", "A commodity's output and imports, or an industry's output."),
        number("use", "A commodity's uses, or an industry's inputs."),
        number("gap", "Supply less use."),
        Column("by_construction", "boolean", "The gap is zero only because a residual closed the line."),
    ),
    ("kind", "code"),
)
ADJUSTMENTS = Table(
    "adjustments",
    "The ledger as this build applied it.",
    (
        Column("line", "integer", "The entry's line in the ledger."),
        *CELL,
        text("action", "What the entry does."),
        number("value", "The value, amount, factor or alterability."),
        text("reason", "Why."),
        text("author", "Who decided it."),
        text("time", "When it was submitted, in UTC, where the ledger says."),
        text("overrules", "Whose earlier entries on its cells it knowingly changes."),
    ),
    ("line",),
)
CHECKS = Table(
    "checks",
    "One row for each check that applied to the build.",
    (
        text("name", "The check."),
        Column("passed", "boolean", "Whether every line held."),
        number("worst", "The largest gap, as a share of its line's size."),
        text("description", "What the check requires."),
    ),
    ("name",),
)
_FOUND = (
    text("kind", "The kind of finding."),
    text("code", "The code or cell that it concerns."),
    number("amount", "The money at stake, in the tables' units."),
    text("message", "What was found, and what was done."),
)
_CAUSE = text("cause", "What is at the root of it, where that is known, such as `commodity 04` or a file.")
FINDINGS = Table(
    "findings",
    "What an analyst should look at.",
    (
        *_FOUND,
        text("severity", "`warning` where a published number may be wrong, else `note`."),
        _CAUSE,
        text("accepted_reason", "Why an analyst accepted the warning; blank if none has."),
        text("accepted_by", "Who accepted it."),
    ),
    ("kind", "code", "message"),
)
FIRST_FINDINGS = Table(
    "first_findings",
    "The findings about the first estimates, which a rebalance repeats.",
    (*_FOUND, text("severity", "Blank where it follows from the kind."), _CAUSE),
    FINDINGS.key,
)
CODES = Table(
    "codes",
    "The classifications that the build used, with any dummy codes.",
    (
        _DIMENSION,
        Column("position", "integer", "The code's place in its classification."),
        text("code", "The code."),
        text("title", "Its title."),
        text("kind", "Its kind; a margin may have none."),
        text("goes_to", "The input that receives a margin; otherwise empty."),
    ),
    ("dimension", "position"),
)
LEVELS = Table(
    "levels",
    "Each code's parent at each aggregation level.",
    (_DIMENSION, text("level", "The level's name."), text("code", "The code."), text("parent", "Its parent.")),
    ("dimension", "level", "code"),
)
IDLE_CODES = Table(
    "idle_codes",
    "The codes of `codes` that have no cells and no multipliers. Only a very long classification has rows here.",
    (_DIMENSION, text("code", "The code.")),
    ("dimension", "code"),
)

OUTPUTS = (
    *(MAKE, USE, USE_PURCHASERS, MARGINS, FIRST_ESTIMATES, CHANGES, MOVES, CONSTRAINTS, GAPS, ADJUSTMENTS),
    *(CHECKS, FINDINGS, FIRST_FINDINGS, CODES, LEVELS, IDLE_CODES, COVERAGE),
)
