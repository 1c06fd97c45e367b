"""Findings about the multipliers' intervals."""

from makeuse.core.finding_kinds.kind_declarations import NOTE, Kind

KINDS: tuple[Kind, ...] = (
    Kind(
        "reference_age_assumed",
        "References of unknown age",
        NOTE,
        about="name",
        meaning="The intervals widen with the age of the reference, and nothing gives that age.",
        likely_cause="`reference_make` and `reference_use` carry no year.",
        remedy="Set `reference_year` under [intervals].",
    ),
    Kind(
        "intervals_left_out",
        "Multipliers without intervals",
        NOTE,
        about="name",
        meaning="`multiplier_intervals` was not written, and impacts have no interval.",
        likely_cause="The table is very large, or its totals do not allow an estimate of its suppressed cells.",
        remedy="Raise `most_industries` under [intervals], or give the totals of the lines that have an `x`.",
    ),
)
