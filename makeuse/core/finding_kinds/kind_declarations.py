"""What is declared about a kind of finding."""

from dataclasses import dataclass
from typing import Final, Literal

Severity = Literal["warning", "note"]
WARNING: Final = "warning"
NOTE: Final = "note"

# What a finding's code names, since an industry and a commodity may share a code. "commodity" includes primary inputs,
# and "industry" includes final demand. A "cell" is written `row / column`. A "code" may be of any classification.
# A "name" is of none: a file, a region, an account, or nothing.
About = Literal["commodity", "industry", "cell", "margin", "code", "name"]

# Shares of GDP. Rounding in a published table stays well below the first.
BEYOND_ROUNDING = 0.0001
SIZEABLE = 0.001


@dataclass(frozen=True)
class Kind:
    """`severity` is a warning where a published number may be wrong.

    With `material`, a share of GDP, a finding is a warning only from that amount up, and otherwise a note.
    A kind that `withholds_release` is a doubt that could disclose a figure: nothing is written to `public/`.
    One that `names_respondent` is printed by a build without its figures, as cron keeps what is printed.
    """

    name: str
    title: str
    severity: Severity
    about: About
    meaning: str
    likely_cause: str
    remedy: str
    material: float = 0.0
    withholds_release: bool = False
    names_respondent: bool = False
