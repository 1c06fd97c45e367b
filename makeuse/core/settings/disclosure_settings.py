"""Settings for disclosure control. Their values are confidential: they never reach `public/`."""

from dataclasses import dataclass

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
    full_ranges: bool = setting(
        False,
        "Find the whole range of every sensitive cell, however long it takes. Otherwise a large table's smaller "
        "cells are followed only until they clear their protection, which gives the same verdict.",
    )
