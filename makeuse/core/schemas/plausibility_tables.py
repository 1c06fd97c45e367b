"""The measures and verdicts of the plausibility checks."""

from makeuse.core.schemas.declarations import Column, Table, number, text

PLAUSIBILITY = Table(
    "plausibility",
    "Each line that a plausibility check measured, with its limits and its verdict.",
    (
        text("check_name", "The check."),
        text("line", "What was measured: a commodity, industry, cell, total or extract."),
        text("against", "What it was compared with."),
        number("actual", "Its value."),
        number("expected", "The value that the comparison suggests."),
        number("measure", "What the limits apply to: a ratio, a share, or a difference of shares."),
        number("low", "The lowest plausible measure."),
        number("high", "The highest."),
        number("share_of_gdp", "The money at stake, as a share of GDP."),
        number("standout", "Its deviation as a multiple of the other lines' usual one; 0 where that is not asked."),
        Column("passed", "boolean", "False if it is beyond the limits, is material and stands out."),
    ),
    ("check_name", "line"),
)

OUTPUTS = (PLAUSIBILITY,)
