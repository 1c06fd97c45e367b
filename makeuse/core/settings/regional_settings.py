"""Settings for several regions together."""

from dataclasses import dataclass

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
