"""The tables that a whole project shares, the analysts' ledger, and their acceptances."""

from dataclasses import replace

from makeuse.core.kinds import BROAD, LEVIED_MARGINS, SUPPLIED_MARGINS
from makeuse.core.schemas.declarations import FINAL_DEMAND, INDUSTRY, INPUT, Column, Table, text

CODE = text("code", "The code, kept as text: `01` is not `1`.")
TITLE = text("title", "The name that people know it by.")
_MARGIN_KINDS = ", ".join(f"`{kind}`" for kind in (*SUPPLIED_MARGINS, *LEVIED_MARGINS))


def _classification(name: str, description: str, *kinds: str, default: str | None = None) -> Table:
    choices = (*kinds, *BROAD[name])
    kind = Column(
        "kind", "text", "How the accounts treat it.", optional=bool(default), default=default, choices=choices
    )
    return Table(name, description, (CODE, TITLE, kind), key=("code",))


CLASSIFICATIONS = {
    table.name: table
    for table in (
        _classification(
            "commodities", "Goods and services.", "ordinary", "non_competing", "fictive", "scrap", default="ordinary"
        ),
        _classification("industries", "Groups of establishments.", "ordinary", "fictive", default="ordinary"),
        _classification(
            "final_demand",
            "Categories of final demand, and the supply columns that stand beside them.",
            *("households", "investment", "government", "inventories", "inventory_additions"),
            *("inventory_withdrawals", "exports", "re_exports", "imports", "government_sales", "other"),
        ),
        _classification(
            "primary_inputs",
            "Incomes, taxes and subsidies.",
            *("wages", "supplementary_labour_income", "mixed_income", "surplus"),
            *("product_taxes", "other_taxes", "subsidies", "other"),
        ),
        Table(
            "margins",
            "What separates purchasers' from producers' prices.",
            (
                CODE,
                TITLE,
                text("goes_to", "The commodity that supplies it, or the input that receives a tax.", INPUT),
                # Any text is let through, as older projects may have a column of this name for their own use.
                Column("kind", "text", f"Decides who bears it, and its layer: {_MARGIN_KINDS}.", optional=True),
            ),
            key=("code",),
        ),
    )
}

_MAPPING = (
    text("item", "The survey's own name for what was bought or sold."),
    text("input", "The commodity or primary input that it belongs to.", INPUT),
    Column("share", "number", "Its part of the item; an item's shares sum to 1.", optional=True, minimum=0, maximum=1),
)
_CATEGORY = Column("purchaser", "text", "The household category, if there are several.", FINAL_DEMAND, optional=True)

CONCORDANCES = {
    "manufactures": Table("manufactures", "Census items to inputs.", _MAPPING, key=("item", "input")),
    "famex": Table("famex", "Spending items to inputs.", (*_MAPPING, _CATEGORY), key=("item", "input", "purchaser")),
}
OWN_INDUSTRIES = Table(
    "industry concordance",
    "A described survey's own industry codes to the project's. It stands beside the description, which names it.",
    (
        text("code", "The survey's code, or a pattern such as `10*`."),
        Column("industry", "text", "Its industry; blank to leave its returns out.", INDUSTRY, blank=True),
    ),
    key=("code",),
)

BLOCK = (
    Column("table", "text", "Which table; `use` is at purchasers' prices.", choices=("make", "use")),
    Column("row", "text", "An industry (make) or input (use), a level's code, or blank for all.", blank=True),
    Column("column", "text", "A commodity (make) or purchaser (use), a level's code, or blank for all.", blank=True),
)

LEDGER = Table(
    "adjustments",
    "The analysts' corrections, applied in order.",
    (
        replace(
            BLOCK[0],
            description="`use` is at purchasers' prices. `margin_totals` has margins down and commodities across.",
            choices=(*BLOCK[0].choices, "margin_totals"),
        ),
        *BLOCK[1:],
        Column("action", "text", "`set` also locks the cell.", choices=("set", "add", "scale", "lock", "alterability")),
        Column("value", "number", "The new value, amount, factor or alterability; blank for `lock`.", blank=True),
        text("reason", "Why the correction is right."),
        text("author", "Who decided it."),
        Column("time", "text", "When it was submitted, in UTC.", optional=True),
        Column("overrules", "text", "Whose earlier entries on its cells it knowingly changes.", optional=True),
    ),
)

GROWTH_ALLOWED = 0.1
ACCEPTANCES = Table(
    "accepted",
    "Warnings that an analyst has reviewed and accepted. `makeuse accept` adds rows.",
    (
        text("kind", "The warning's kind."),
        Column("code", "text", "Its code, as the `findings` table has it; blank if it has none.", blank=True),
        Column(
            "amount",
            "number",
            f"Its amount, with the sign. It may grow by {GROWTH_ALLOWED:.0%}.",
            blank=True,
            default=0.0,
        ),
        text("reason", "Why the tables may be published with it."),
        text("author", "Who decided it."),
        Column("message", "text", "If given, only the warning with this message is accepted.", optional=True),
    ),
)
