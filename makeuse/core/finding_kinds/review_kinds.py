"""Findings about the analysts' review of warnings."""

from makeuse.core.finding_kinds.kind_declarations import NOTE, Kind

KINDS: tuple[Kind, ...] = (
    Kind(
        "acceptance_unused",
        "Acceptances that cover nothing",
        NOTE,
        about="code",
        meaning="A row of `accepted/<region>/<year>.csv` matches no warning.",
        likely_cause="The fault was corrected, the amount has grown, or the kind or code is mistyped.",
        remedy="Delete the row. If the warning is still there, review it and accept it again.",
    ),
)
