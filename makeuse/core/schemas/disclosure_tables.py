"""The tables of disclosure control."""

from makeuse.core.schemas.declarations import Column, Table, number, text
from makeuse.core.schemas.project_tables import BLOCK

WAIVERS = Table(
    "waivers",
    "Enterprises that have agreed in writing that their figures may be published.",
    (text("enterprise", "The enterprise, or the establishment if its returns name no enterprise."),),
    key=("enterprise",),
)
HIDDEN_CELLS = Table(
    "hidden_cells",
    "Cells to keep out of the public release, whatever the rules say. Every cell of a block is hidden, but for zeros.",
    (
        Column("table", "text", "Which table.", choices=("make", "use")),
        *BLOCK[1:],
        Column("enterprise", "text", "The only contributor, if there is one: it knows the value.", optional=True),
    ),
)

_NUMBERS = (
    Column("table", "text", "Which table, or `totals` for the totals of its lines.", choices=("make", "use", "totals")),
    Column(
        "row",
        "text",
        "As in `hidden_cells`. For totals, the classification (`industries`, `commodities`, `final_demand`, "
        "`primary_inputs`) or `economy`.",
        blank=True,
    ),
    Column(
        "column",
        "text",
        "As in `hidden_cells`. For totals, a code at any level, `output` or `gdp`, or blank for all.",
        blank=True,
    ),
    Column("level", "text", "`detail` or a level's name, for that level alone; blank for every level.", optional=True),
)
MUST_PUBLISH = Table(
    "must_publish", "Cells and totals that the public release must show. Others are hidden in their place.", _NUMBERS
)
HIDING_COSTS = Table(
    "hiding_costs",
    "How much it matters that cells and totals stay shown. Where rows overlap, their weights multiply.",
    (
        *_NUMBERS,
        Column("weight", "number", "Multiplies the cost of hiding: 1 is normal, 10 dear.", minimum=0, maximum=1e6),
    ),
    tuple(column.name for column in _NUMBERS),
)

_PLACE = (
    text("level", "`detail`, or a level's name."),
    text("table_name", "`make`, `use` or `totals`."),
    text("row", "The industry (make), input (use) or classification (totals)."),
    text("col", "The commodity (make), purchaser (use) or code (totals)."),
)
_PLACE_KEY = tuple(column.name for column in _PLACE)
_VALUE = number("value", "The hidden value, at producers' prices.")
_STATUS = Column(
    "status",
    "text",
    "`primary` for a sensitive cell; `secondary` for one that is hidden to protect others.",
    choices=("primary", "secondary"),
)
_RULE = text(
    "rule",
    "What makes it sensitive: `count`, `dominance`, `p_percent`, the `frame`, `listed`, or an `earlier` release.",
)

HIDDEN_BEFORE = Table(
    "hidden_before",
    "What a release that has been handed out hid, so that a revision hides it too. Copy that build's `suppressions`.",
    (*_PLACE, _STATUS),
)

SUPPRESSIONS = Table(
    "suppressions",
    "Every cell that the public release hides, and why. Confidential.",
    (
        *_PLACE,
        _VALUE,
        _STATUS,
        _RULE,
    ),
    _PLACE_KEY,
)
DISCLOSURE_AUDIT = Table(
    "disclosure_audit",
    "What the public release lets anyone work out about each sensitive cell. Confidential.",
    (
        *_PLACE,
        _VALUE,
        number("protection", "How far from its value, either way, the cell must be able to lie."),
        number("lower", "The lowest value that an outsider cannot rule out; null if there is no limit."),
        number("upper", "The highest value that an outsider cannot rule out; null if there is no limit."),
        Column("whole_range", "boolean", "False if the audit stopped early, so that the range may be wider still."),
        number("shortfall", "The share of the protection that the best-placed attacker takes away."),
    ),
    _PLACE_KEY,
)
SUPPRESSION_COSTS = Table(
    "suppression_costs",
    "What is hidden on account of each sensitive cell, as the absolute value of detail cells. Confidential.",
    (
        *_PLACE,
        _VALUE,
        _RULE,
        number("secondary_value", "The cells hidden to protect it. One that protects several is shared among them."),
        number("cost", "That, and its own value if it is a detail cell."),
    ),
    _PLACE_KEY,
)
DISCLOSURE_ADVICE = Table(
    "disclosure_advice",
    "Waivers and mergers of codes that would let the release show more, each taken by itself. Confidential.",
    (
        Column("rank", "integer", "1 for the remedy that frees most."),
        text("remedy", "`waiver`, `merge_industries` or `merge_commodities`."),
        text("names", "The enterprises that must all agree, or the two codes, joined by ` + `."),
        text("cell", "The costliest sensitive cell that would then pass the rules."),
        Column("cells_freed", "integer", "How many sensitive cells and totals would."),
        number("value_freed", "How much less would be hidden, as the absolute value of detail cells."),
        Column("tried", "boolean", "Whether the table was protected anew to find that. Otherwise it is an estimate."),
    ),
    ("rank",),
)
AUDITED_TOGETHER = Table(
    "audited_together",
    "The editions with which the public release was audited. An edition is one set of figures with one pattern.",
    (
        text("other_region", "The edition's region."),
        Column("other_year", "integer", "Its year."),
        text("edition", "A hash of its figures and its pattern."),
        Column(
            "role",
            "text",
            "`own` for this release; `joint` for the year's nation and regions; `released` for one that is out; "
            "`earlier_year` for one that is in `public/`.",
            choices=("own", "joint", "released", "earlier_year"),
        ),
    ),
)
WITNESSES = Table(
    "disclosure_witnesses",
    "The audit's proof: changes to hidden cells that no reader can rule out, now or later. Confidential.",
    (
        Column("witness", "integer", "The number of one set of changes."),
        *_PLACE[1:],
        number("change", "How far the cell moves, at producers' prices."),
        Column("carried", "boolean", "True if it serves only a cell that was sensitive in another release."),
    ),
)

EXTRACTS = (WAIVERS, HIDDEN_CELLS, HIDDEN_BEFORE, MUST_PUBLISH, HIDING_COSTS)
OUTPUTS = (SUPPRESSIONS, DISCLOSURE_AUDIT, SUPPRESSION_COSTS, DISCLOSURE_ADVICE, AUDITED_TOGETHER, WITNESSES)

# Beside `make` and `use` in each folder of the public release.
PUBLIC_TOTALS = Table(
    "totals",
    "Each industry's and commodity's output, each final-demand category's and primary input's total, and GDP.",
    (
        text("dimension", "The classification, or `economy`."),
        text("code", "The code; for the economy, `output` or `gdp`."),
        number("value", "The total at producers' prices; null when suppressed."),
    ),
    ("dimension", "code"),
)
