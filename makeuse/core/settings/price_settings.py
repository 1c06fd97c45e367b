"""Settings for constant prices."""

from dataclasses import dataclass
from typing import Literal

from makeuse.core.settings.keys import setting


@dataclass(frozen=True)
class Prices:
    base_year: int | None = setting(
        None,
        "The year whose prices the constant-price tables are in, or in whose money volumes are chained.",
        minimum=1000,
        maximum=9999,
    )
    basis: Literal["base_year", "previous_year"] = setting(
        "base_year", "Deflate to the base year's prices, or to the previous year's and chain the volumes."
    )
    margin_rates: Literal["average", "base_year", "current"] = setting(
        "average", "The rates that give trade margins from the volume of goods traded."
    )
    indexed_margins: tuple[str, ...] = setting(
        (), "Margins, such as transport, that are deflated by their supplier's price index instead."
    )
    import_duties: tuple[str, ...] = setting(
        (),
        "Margins that are levied on imports alone, so that their base-year rates apply to the volume of imports. "
        "Those of kind `import_duties` need not be named.",
    )
    fallback: Literal["none", "other_flow", "average"] = setting(
        "none", "A missing index is refused, taken from the commodity's other flow, or failing that from the average."
    )
    base_index: float | None = setting(
        None, "What every index stood at in a base year that has no `prices` extract, such as 100.", minimum=1e-9
    )
