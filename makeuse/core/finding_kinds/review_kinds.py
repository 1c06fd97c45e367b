"""Findings about the analysts' own expectations, and their review of warnings."""

from makeuse.core.finding_kinds.kind_declarations import NOTE, WARNING, Kind

KINDS: tuple[Kind, ...] = (
    Kind(
        "expectation_failed",
        "Your expectations that are not met",
        WARNING,
        about="name",
        meaning="An expectation of warning severity in `expectations/` is not met.",
        likely_cause="A figure is wrong, or the expectation no longer describes the economy.",
        remedy="Correct the figure or the expectation, or accept the warning.",
    ),
    Kind(
        "expectation_idle",
        "Your expectations that saw no rows",
        NOTE,
        about="name",
        meaning="An expectation was met because no row matched it, or concerns a year without extracts.",
        likely_cause="The cells are zero, as expected; or a name or the year is mistyped.",
        remedy="Check its `where` and `year`.",
    ),
    Kind(
        "acceptance_unused",
        "Acceptances that cover nothing",
        NOTE,
        about="code",
        meaning="A row of `accepted/<region>/<year>.csv` matches no warning.",
        likely_cause="The fault was corrected, the amount has grown, or the kind or code is mistyped.",
        remedy="Delete the row. If the warning is still there, review it and accept it again.",
    ),
    Kind(
        "corrections_dropped",
        "Corrections that are no longer applied",
        WARNING,
        about="name",
        meaning="The ledger, or the ledger for returns, lacks entries that the last version applied.",
        likely_cause="The file was emptied, cut short, moved or deleted; or an entry was removed on purpose.",
        remedy="Restore the entries from the last version's copy, or accept the warning.",
    ),
    Kind(
        "acceptances_dropped",
        "Acceptances that are gone",
        NOTE,
        about="name",
        meaning="`accepted/<region>/<year>.csv` lacks rows that accepted warnings of the last version.",
        likely_cause="The file was emptied, cut short, moved or deleted; or the faults were corrected.",
        remedy="If the warnings are back, restore the rows or accept them again.",
    ),
)
