"""Findings about whether the tables are believable. The limits under `[plausibility]` decide each of them."""

from makeuse.core.finding_kinds.kind_declarations import WARNING, Kind

_MOVED = "Its figures disagreed with each other or with a total."
_READ_MOVES = (
    "Find the cause with `makeuse gaps` and `makeuse explain`, and correct it rather than leave it to balancing."
)
_DIFF = "Compare the two with `makeuse diff`. If the change is real, accept the warning."

# These name what is at fault, so they lead the gaps and residuals that follow from them.
SOURCES: tuple[Kind, ...] = (
    Kind(
        "extract_unit",
        "Extracts that may be in another unit",
        WARNING,
        about="name",
        meaning="A whole extract is far larger or smaller than the others suggest.",
        likely_cause="It is in units where the tables are in thousands, or the reverse; or the other extracts are.",
        remedy="Convert it, or correct `scale`. Only survey averages are in plain currency.",
    ),
    Kind(
        "extract_repeated",
        "Extracts that repeat the year before",
        WARNING,
        about="name",
        meaning="An extract holds the same figures as in the year before.",
        likely_cause="Last year's file was copied and not brought up to date.",
        remedy="Replace it with this year's, or remove it so that last year serves only as a pattern.",
    ),
    Kind(
        "negative_return",
        "Negative values in census returns",
        WARNING,
        about="industry",
        meaning="A return has negative shipments, exports, or purchases of a commodity or of labour.",
        likely_cause="A sign is reversed, or a cost was entered as a deduction.",
        remedy="Correct the return. Only a change in inventories is normally negative.",
        names_respondent=True,
    ),
    Kind(
        "implausible_size",
        "Industries and categories of an unlikely size",
        WARNING,
        about="industry",
        meaning="Its ratio to the reference is far from that of the other industries and categories.",
        likely_cause="Its total is mistyped or in another unit, or an extract that holds it is missing.",
        remedy="Check its total and the extracts that report it.",
    ),
    Kind(
        "implausible_cell",
        "Figures far from the reference",
        WARNING,
        about="cell",
        meaning="A reported cell is far from its share of its line in the reference.",
        likely_cause="A digit or a sign has slipped, or it is under another code.",
        remedy="Check the figure at its source. Correct it there or in the ledger.",
    ),
    Kind(
        "implausible_imports",
        "Unlikely residual imports",
        WARNING,
        about="commodity",
        meaning="Residual imports are far from what the reference suggests, or are most of supply in one large lump.",
        likely_cause="A purchase or an output of the commodity is wrong or missing, and imports took up the error.",
        remedy="Read its balance sheet with `makeuse gaps`, and correct the figure or give its imports.",
    ),
    Kind(
        "implausible_surplus",
        "Unlikely residual surplus",
        WARNING,
        about="industry",
        meaning="Residual surplus is far from the reference's share of output, nearly all of it, or far below zero.",
        likely_cause="An input or an output of the industry is wrong or missing, and surplus took up the error.",
        remedy="Check its output and its largest inputs.",
    ),
)

KINDS: tuple[Kind, ...] = (
    Kind(
        "gdp_measures_differ",
        "GDP's measures disagreed",
        WARNING,
        about="name",
        meaning="GDP by production, income and expenditure were far apart before balancing.",
        likely_cause="A large figure is wrong, or a part of final demand or of income is missing.",
        remedy="Start with the largest gaps in `makeuse gaps`.",
    ),
    Kind(
        "gdp_moved",
        "GDP that balancing moved far",
        WARNING,
        about="name",
        meaning="Balanced GDP is far from one of its measures before balancing.",
        likely_cause="Large gaps or totals were met by moving value added and final demand.",
        remedy=_READ_MOVES,
    ),
    Kind(
        "much_moved",
        "Tables that balancing moved far",
        WARNING,
        about="name",
        meaning="Balancing moved a large share of the value of all cells.",
        likely_cause="An extract is missing, of another year or valuation, or the reference fits badly.",
        remedy=_READ_MOVES,
    ),
    Kind(
        "commodity_moved",
        "Commodities that balancing moved far",
        WARNING,
        about="commodity",
        meaning="Balancing moved a large share of a commodity's cells.",
        likely_cause=_MOVED,
        remedy=_READ_MOVES,
    ),
    Kind(
        "industry_moved",
        "Industries that balancing moved far",
        WARNING,
        about="industry",
        meaning="Balancing moved a large share of an industry's cells.",
        likely_cause=_MOVED,
        remedy=_READ_MOVES,
    ),
    Kind(
        "gdp_revised",
        "Large revisions of GDP or taxes",
        WARNING,
        about="name",
        meaning="GDP or taxes are far from the last version's.",
        likely_cause="An extract, the ledger or a setting changed more than was meant.",
        remedy=_DIFF,
    ),
    Kind(
        "multiplier_revised",
        "Large revisions of multipliers",
        WARNING,
        about="industry",
        meaning="An output multiplier is far from the last version's.",
        likely_cause="The industry's inputs, or the imports of them, changed more than was meant.",
        remedy=_DIFF,
    ),
    Kind(
        "gdp_changed",
        "Large annual changes in GDP or taxes",
        WARNING,
        about="name",
        meaning="GDP or taxes are far from those of the year before.",
        likely_cause="An extract of one of the years is missing or in another unit, or prices rose fast.",
        remedy="Compare the two years in the report. Under high inflation, raise `annual_change`.",
    ),
    Kind(
        "multiplier_changed",
        "Large annual changes in multipliers",
        WARNING,
        about="industry",
        meaning="An output multiplier is far from that of the year before.",
        likely_cause="An input or an import is wrong in one of the years.",
        remedy="Look for the industry and its inputs in the `jumps` table.",
    ),
)
