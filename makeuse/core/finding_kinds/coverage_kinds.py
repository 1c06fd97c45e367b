"""Findings about what each source covers."""

from makeuse.core.finding_kinds.kind_declarations import NOTE, SIZEABLE, WARNING, Kind

KINDS: tuple[Kind, ...] = (
    Kind(
        "coverage_in_doubt",
        "Imports or surplus that may be a part",
        WARNING,
        about="code",
        meaning="A table leaves out the imports or the surplus of a few lines that fall short. They may be "
        "zeros, or missing.",
        likely_cause="Some figures were left out, or a cell of those lines is wrong.",
        remedy="Add the figures, or say which is meant under [coverage].",
        material=SIZEABLE,
    ),
    Kind(
        "part_without_total",
        "Lines that may be a part",
        WARNING,
        about="industry",
        meaning="A line has no total, so its reported cells are the whole of it. The reference has over a tenth "
        "of the line in other cells.",
        likely_cause="The source does not ask about those cells.",
        remedy="Give the line a total in `outputs` or `controls`, or report the other cells, as zero if they are.",
        material=SIZEABLE,
    ),
    Kind(
        "covered_but_silent",
        "Inputs that a survey covers and does not report",
        WARNING,
        about="industry",
        meaning="A purchaser reports none of some inputs that its source covers, and that are over a fifth of "
        "its column in the reference.",
        likely_cause="Its questionnaire does not ask about them, or the returns leave them out.",
        remedy="List the inputs that are asked about under [coverage], or give the cells in `use`.",
        material=SIZEABLE,
    ),
    Kind(
        "remainder_out_of_proportion",
        "Remainders out of proportion",
        WARNING,
        about="industry",
        meaning="What the reported cells leave of a total is over five times what the reference suggests, or for"
        " an industry under a fifth. The other cells keep the reference's proportion.",
        likely_cause="A reported cell is wrong or missing, or the total is.",
        remedy="Check the total and the largest reported cells.",
        material=SIZEABLE,
    ),
    Kind(
        "reference_lacks_surplus",
        "A reference without surplus",
        WARNING,
        about="industry",
        meaning="An industry's inputs were scaled to all of its output, because the reference shows neither its "
        "surplus nor its output.",
        likely_cause="`reference_use` holds only a part of each column.",
        remedy="Add the primary inputs to `reference_use`, or give a `reference_make` in the same unit.",
        material=SIZEABLE,
    ),
    Kind(
        "census_part_as_whole",
        "Census exports that stand for all exports",
        WARNING,
        about="commodity",
        meaning="Other industries make a tenth or more of a commodity, but only the census industries' exports "
        "of it are known.",
        likely_cause="Exports have no total, or the reference has no exports of this commodity.",
        remedy="Give the cell in `use`, or give exports a control and a reference.",
        material=SIZEABLE,
    ),
    Kind(
        "returns_far_from_total",
        "Returns far from their total",
        WARNING,
        about="industry",
        meaning="An industry's returns report less than half of its total, or over a tenth more than it. They "
        "were scaled to it.",
        likely_cause="Weights or returns are missing, a return is mistyped, or the total is in another unit.",
        remedy="Check the total and the largest returns.",
        material=SIZEABLE,
    ),
    Kind(
        "returns_incomplete",
        "Returns without purchases or without output",
        WARNING,
        about="industry",
        meaning="Establishments with over a tenth of an industry's output report no purchases, or the reverse. "
        "What they leave out counts as zero.",
        likely_cause="They filled in a short form, or a part of the file is missing.",
        remedy="Complete their returns, or leave them out and give the industry's total in `outputs`.",
        material=SIZEABLE,
    ),
    Kind(
        "weights_not_applied",
        "Weights that were not applied",
        WARNING,
        about="name",
        meaning="The column `weight` differs within one establishment and flow, so it was not used.",
        likely_cause="It holds something else, such as tonnes.",
        remedy="Give each establishment one weight, or rename the column.",
    ),
    Kind(
        "weights_missing",
        "Establishments without a weight",
        WARNING,
        about="name",
        meaning="Some establishments have a blank weight, which counts as 1, or a weight of zero, which leaves "
        "them out.",
        likely_cause="The weights were joined on an id that these lack.",
        remedy="Give each a weight. It is 1 for one that stands only for itself.",
    ),
    Kind(
        "groups_without_spending",
        "Income groups without spending",
        WARNING,
        about="name",
        meaning="A group in `households` has no rows in `famex`, or none by the week or by the year.",
        likely_cause="A part of the survey is missing, or the group is a total.",
        remedy="Add its spending, or remove the group.",
        material=SIZEABLE,
    ),
    Kind(
        "famex_prorated",
        "Family spending prorated to a control",
        NOTE,
        about="industry",
        meaning="Family spending gave the pattern, and was prorated to a binding control.",
        likely_cause="Surveys of spending usually fall short of the national accounts.",
        remedy="Nothing.",
    ),
    Kind(
        "famex_far_from_total",
        "Family spending far from its control",
        WARNING,
        about="industry",
        meaning="Family spending was prorated by less than 0.8, or more than 1.5, to meet a control.",
        likely_cause="Its period, unit or number of families is wrong, or it covers only a part and no reference "
        "gives the rest.",
        remedy="Check `famex`, `households` and `scale`, or add a `reference_use`.",
        material=SIZEABLE,
    ),
    Kind(
        "margins_handed_on",
        "Margin rates from the year before",
        NOTE,
        about="name",
        meaning="Margins that this year's extracts do not mention kept the previous year's rates.",
        likely_cause="The year has no `margins` extract, or one with only a few rows.",
        remedy="Give a rate of 0 for a margin that has ended.",
    ),
)
