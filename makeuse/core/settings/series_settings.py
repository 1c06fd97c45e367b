"""Settings for constant prices and series of years."""

import datetime
import zoneinfo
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
        (), "Margins that are levied on imports alone, so that their base-year rates apply to the volume of imports."
    )
    fallback: Literal["none", "other_flow", "average"] = setting(
        "none", "A missing index is refused, taken from the commodity's other flow, or failing that from the average."
    )
    base_index: float | None = setting(
        None, "What every index stood at in a base year that has no `prices` extract, such as 100.", minimum=1e-9
    )


@dataclass(frozen=True)
class Series:
    jump: float = setting(0.25, "A ratio jumps if it moves by this share of its value the year before...", minimum=0)
    jump_points: float = setting(0.02, "...and by at least this much: 0.02 is two percentage points.", minimum=0)


@dataclass(frozen=True)
class Schedule:
    date: str = setting("11-01", "The month and day of the annual build.")
    time: str = setting("06:00", "Its time of day.")
    timezone: str = setting("UTC", "The time zone of that date and time, such as America/Halifax.")
    cron: str = setting("", "Five cron fields that replace `date` and `time`, such as `0 6 1 3,9 *`.")
    lag: int = setting(2, "The annual build compiles the year this many years back.", minimum=0, maximum=9000)
    settle_seconds: float = setting(15.0, "How long files must stay unchanged before a sensor fires.", minimum=1)
    hold_for_review: bool = setting(
        False, "Hold a scheduled or sensor build with unaccepted warnings, unpublished. `makeuse init` turns it on."
    )

    def __post_init__(self) -> None:
        # Dagster runs `cron`, so Dagster judges it: see `makeuse.pipelines.cron_lines`.
        if self._moment() is None:
            raise ValueError(
                "'date' must be a month and day of every year, such as \"11-01\", and 'time' like \"06:00\"."
            )
        if self.timezone != "UTC" and self.timezone not in zoneinfo.available_timezones():
            raise ValueError('\'timezone\' must be a name such as "America/Halifax" or "UTC".')

    def _moment(self) -> datetime.datetime | None:
        try:
            return datetime.datetime.strptime(f"2001-{self.date} {self.time}", "%Y-%m-%d %H:%M")
        except ValueError:
            return None

    @property
    def cron_fields(self) -> str:
        moment = self._moment()
        assert moment is not None
        return " ".join(self.cron.split()) or f"{moment.minute} {moment.hour} {moment.day} {moment.month} *"
