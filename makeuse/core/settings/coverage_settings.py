"""Settings for what each source covers, where the inference is wrong."""

from dataclasses import dataclass
from typing import Literal

from makeuse.core.settings.keys import setting

Extent = Literal["auto", "whole", "part"]


@dataclass(frozen=True)
class Coverage:
    imports: Extent = setting(
        "auto", "`whole`: a commodity with no reported import has none. `part`: its imports are a residual."
    )
    surplus: Extent = setting(
        "auto",
        "For an industry that reports some rows of surplus and not others. `whole`: the others are zero. "
        "`part`: they are a residual.",
    )
    use: Extent = setting(
        "auto",
        "For a purchaser that has commodities in `use`. `whole`: it buys no others. `part`: the others come from the "
        "reference, with the industry's row of Make as its total if it has no other.",
    )
    margins: Extent = setting(
        "auto",
        "`whole`: a purchase that `margins` does not mention bears none. `part`: it keeps the previous year's rates.",
    )
    census_inputs: tuple[str, ...] | None = setting(
        None,
        "The inputs that the census asks about, as codes or level codes. When unset: those that any return reports.",
    )
    census_final_demand: Extent = setting(
        "auto",
        "The census's exports and inventory changes. `whole`: they are the whole of those cells. Otherwise other "
        "makers of the commodity add their part.",
    )
    famex_inputs: tuple[str, ...] | None = setting(
        None, "The inputs that `famex` asks about, as codes or level codes. When unset: those that it reports."
    )
