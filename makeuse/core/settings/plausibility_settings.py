"""The limits of the plausibility checks."""

from dataclasses import dataclass

from makeuse.core.settings.keys import setting


@dataclass(frozen=True)
class Plausibility:
    material: float = setting(0.001, "A line is warned about only from this share of GDP at stake...", minimum=0)
    standout: float = setting(5.0, "...and only if it deviates this many times as far as lines usually do.", minimum=0)
    gdp_gap: float = setting(0.03, "How far GDP's measures may differ before balancing, as a share.", minimum=0)
    line_gap: float = setting(0.01, "A commodity's or industry's gap, as a share of its larger side.", minimum=0)
    material_gap: float = setting(0.0001, "`material` for those gaps, where no cell is from a reference.", minimum=0)
    total_gap: float = setting(0.15, "How far cells may miss their control or output, as a share.", minimum=0)
    moved: float = setting(0.05, "The share of the value of all cells that balancing may move.", minimum=0)
    line_moved: float = setting(0.25, "The same for one commodity or industry.", minimum=0)
    unit_factor: float = setting(50.0, "How many times larger or smaller than expected an extract may be.", minimum=1)
    line_factor: float = setting(2.0, "The same for an industry or category, against the reference.", minimum=1)
    cell_factor: float = setting(3.0, "The same for a reported cell.", minimum=1)
    import_factor: float = setting(1.5, "The same for a commodity's residual imports.", minimum=1)
    import_share: float = setting(0.5, "Without a reference: residual imports as a share of supply...", minimum=0)
    import_lump: float = setting(0.1, "...where they reach this share of GDP in one commodity.", minimum=0)
    lowest_imports: float = setting(-0.25, "The lowest imports of the wrong sign, as a share of output.", maximum=0)
    surplus_points: float = setting(0.1, "How far surplus's share of output may be from the reference's.", minimum=0)
    lowest_surplus: float = setting(-0.2, "The lowest residual surplus, as a share of output.", maximum=0)
    highest_surplus: float = setting(0.85, "The highest.", minimum=0)
    revision: float = setting(0.03, "How far GDP and taxes may move from the last version, as a share.", minimum=0)
    annual_change: float = setting(0.15, "How far they may move in a year. Raise it under high inflation.", minimum=0)
    multiplier_change: float = setting(0.15, "How far an output multiplier may move from either.", minimum=0)
