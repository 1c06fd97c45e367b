"""The report's advice on how the public release could hide less."""

from makeuse.core.schemas.disclosure_tables import DISCLOSURE_ADVICE, SUPPRESSION_COSTS
from makeuse.reports.html.blocks import Cell, Listing, Named
from makeuse.reports.html.subject import Subject, largest

_MOST = 8
_REMEDIES = {"waiver": "Waiver from", "merge_industries": "Merge industries", "merge_commodities": "Merge commodities"}


def advice_bands(subject: Subject) -> list[list[Listing]]:
    return [[listing] for listing in (_costliest(subject), _remedies(subject)) if listing.rows]


def _costliest(subject: Subject) -> Listing:
    money, rows = subject.money, []
    for cell in largest(subject.build.table(SUPPRESSION_COSTS.name), "cost", _MOST).itertuples():
        sides: tuple[Cell, Cell] = (cell.row.replace("_", " ").capitalize(), Named(cell.col, ""))
        if cell.table_name != "totals":
            sides = subject.cell(cell.table_name, cell.row, cell.col)
        amounts = money(cell.value), money(cell.secondary_value)
        rows.append((cell.level, cell.table_name.capitalize(), *sides, Named(cell.rule, ""), *amounts))
    headings = ("Level", "Table", "Row", "Column", "Rule", "#Its value", "#Hidden to protect it")
    note = "Detail cells of Make and Use, without their signs. A cell that protects several is shared among them."
    return Listing("The sensitive cells that cost most", money.unit, headings, rows, note)


def _remedies(subject: Subject) -> Listing:
    rows = [
        (
            _REMEDIES[advice.remedy],
            advice.names,
            advice.cell,
            f"{advice.cells_freed:,}",
            subject.money(advice.value_freed),
            "tried" if advice.tried else "estimated",
        )
        for advice in subject.build.table(DISCLOSURE_ADVICE.name).head(_MOST).itertuples()
    ]
    headings = ("Remedy", "Who or what", "Costliest cell freed", "#Sensitive cells freed", "#Value freed", "Basis")
    note = "Each is taken by itself, so the values do not add up. Under each, the cells freed pass the rules."
    return Listing("What would free them", subject.money.unit, headings, rows, note)
