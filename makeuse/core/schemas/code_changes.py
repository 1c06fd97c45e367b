"""How a year's classifications differ from those of its reference."""

from makeuse.core.schemas.declarations import Column, Table, text

CHANGES = Table(
    "changes",
    "Codes of the reference's classifications that became other codes in this year. It applies to this year only.",
    (
        Column(
            "dimension",
            "text",
            "The classification that changed.",
            choices=("commodities", "industries", "final_demand", "primary_inputs"),
        ),
        text("from", "The earlier code."),
        text("to", "This year's code."),
        Column("share", "number", "Its part of the earlier code; these sum to 1.", optional=True, minimum=0, maximum=1),
    ),
    key=("dimension", "from", "to"),
)
