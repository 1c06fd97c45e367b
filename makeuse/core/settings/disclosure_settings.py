"""Settings for disclosure control. All but `rounding` are confidential: they never reach `public/`."""

from dataclasses import dataclass
from typing import Literal

from makeuse.core.settings.keys import setting


@dataclass(frozen=True, repr=False)
class Confidentiality:
    min_enterprises: int = setting(3, "A cell with fewer contributing enterprises is sensitive.", minimum=1)
    dominance_n: int = setting(2, "The n of the (n, k) rule; 0 turns the rule off.", minimum=0)
    dominance_k: float = setting(
        85.0,
        "A cell is sensitive if its n largest enterprises hold more than this percentage.",
        minimum=50,
        maximum=100,
    )
    more_dominance_rules: tuple[tuple[float, ...], ...] = setting(
        (), "Further (n, k) rules, which hold beside the first: `[[1, 60], [3, 95]]`.", minimum=1, maximum=100
    )
    p_percent: float = setting(
        15.0,
        "A cell is sensitive if one contributor could estimate another to within this percentage; 0 turns it off.",
        minimum=0,
        maximum=100,
    )
    range_percent: float = setting(
        15.0,
        "How uncertain, either way, a cell must stay that has too few enterprises or is listed in `hidden_cells`.",
        minimum=1,
        maximum=100,
    )
    minimise: Literal["value", "square_root", "cells"] = setting(
        "value",
        "What secondary suppression keeps low: the value hidden, the number of cells, or between the two the sum of "
        "their square roots.",
    )
    plants_are_enterprises: bool = setting(
        False,
        "An establishment whose returns name no `enterprise` has an owner of its own. Until this is set, such returns "
        "are a warning, and `makeuse release` refuses them.",
    )
    safe_without: tuple[str, ...] = setting(
        (),
        "Regions that are absent from a year's audit, and whose confidential figures the nation less the other "
        "regions does not give: say, one that was merged into another. The nation's release does not wait for them.",
    )
    rounding: float = setting(1.0, "Public figures are multiples of this, in the tables' unit.", minimum=1e-9)
    advice_trials: int | None = setting(
        None,
        "How many remedies in `disclosure_advice` are tried by protecting the table anew, which takes as long again "
        "each time. By default up to four on a small table, and none on a large one.",
        minimum=0,
    )
    group: str = setting(
        "", "The team's group of accounts. A new warehouse and confidential exports are closed to all others."
    )
    full_ranges: bool = setting(
        False,
        "Find the whole range of every sensitive cell, however long it takes. Otherwise a large table's smaller "
        "cells are followed only until they clear their protection, which gives the same verdict.",
    )

    def __post_init__(self) -> None:
        if any(len(rule) != 2 or rule[0] % 1 or rule[1] < 50 for rule in self.more_dominance_rules):
            raise ValueError(
                "'more_dominance_rules' must be pairs of a whole number of enterprises and a percentage from 50 to "
                "100, such as [[1, 60], [3, 95]]."
            )

    @property
    def dominance(self) -> list[tuple[int, float]]:
        """Each (n, k) rule that is in force."""
        return [(int(n), k) for n, k in ((self.dominance_n, self.dominance_k), *self.more_dominance_rules) if n]

    @property
    def has_default_rules(self) -> bool:
        ours, usual = (
            (c.min_enterprises, c.dominance, c.p_percent, c.range_percent) for c in (self, Confidentiality())
        )
        return ours == usual
