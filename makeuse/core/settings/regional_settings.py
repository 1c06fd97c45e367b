"""Settings for several regions together."""

from dataclasses import dataclass
from typing import Literal

from makeuse.core.settings.keys import setting


@dataclass(frozen=True)
class Regions:
    national: str | None = setting(
        None,
        "The region that holds the national table. The others are made to add up to it in one joint balance, "
        "and it is left out of the interregional model.",
    )
    interregional_categories: tuple[str, ...] = setting(
        (),
        "The exports and imports categories that hold only trade among the project's regions. "
        "Flows are fitted to their totals, and estimated from them where there is no `trade` extract.",
    )
    assumed_share: float = setting(
        0.5,
        "The share of the regions' trade that is taken to be with each other, when no `trade` extract, "
        "interregional category or national table says.",
        minimum=0,
        maximum=1,
    )


@dataclass(frozen=True)
class Regionalized:
    method: Literal["pool", "flegg"] = setting("pool", "How the region's purchases from itself were estimated.")
    nation: str = setting("", "The national table that it was made from.")
    share_of_nation: float = setting(
        0.0, "The region's share of the nation's value added; of several regions, the smallest's.", minimum=0
    )
    sized_by: Literal["output", "wages", "jobs"] = setting("output", "What gave most of the industries' sizes.")
    exports: str = setting("X_NATION", "The category of sales to the rest of the nation.")
    imports: str = setting("M_NATION", "The category of purchases from the rest of the nation.")
    confidential: bool = setting(
        False, "The nation's table may hold confidential cells, which this one would reveal. No `public/` is written."
    )
