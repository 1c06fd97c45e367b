"""Settings for the multipliers' intervals."""

from dataclasses import dataclass

from makeuse.core.settings.keys import setting


@dataclass(frozen=True)
class Intervals:
    reference_year: int | None = setting(
        None,
        "The year that `reference_make` and `reference_use` describe. When unset, their age is inferred from how "
        "far industries' outputs have moved apart.",
        minimum=1000,
        maximum=9999,
    )
    drift: float | None = setting(
        None,
        "How fast cells change here, where 1 is usual. When unset, it comes from the project's own back-tests, "
        "if it has reported tables for two years.",
        minimum=0.01,
        maximum=100,
    )
    most_industries: int = setting(
        1200, "A larger table gets no intervals. Their time grows with the cube of the industries.", minimum=0
    )
