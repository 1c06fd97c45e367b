"""Settings for series of years and their schedule."""

import datetime
import zoneinfo
from dataclasses import dataclass

from makeuse.core.settings.keys import setting


@dataclass(frozen=True)
class Series:
    jump: float = setting(0.25, "A ratio jumps if it moves by this share of its value the year before...", minimum=0)
    jump_points: float = setting(0.02, "...and by at least this much: 0.02 is two percentage points.", minimum=0)
    benchmarks: tuple[int, ...] = setting(
        (), "The benchmark years, such as [2012, 2017]. A year between two of them draws on both."
    )
    revised_again: tuple[int, ...] = setting(
        (), "Benchmarks whose superseded tables also revise the years after them. The first one's always do."
    )

    def __post_init__(self) -> None:
        years = self.benchmarks
        if len(years) == 1 or len(set(years)) < len(years) or not all(1000 <= year <= 9999 for year in years):
            raise ValueError("'benchmarks' must be two or more years of four digits, each once, such as [2012, 2017].")
        if not set(self.revised_again) <= set(years):
            raise ValueError("'revised_again' may list only years that are in 'benchmarks'.")

    def around(self, year: int) -> tuple[int, int] | None:
        """The nearest benchmarks before and after a year, if it has both."""
        before, after = [b for b in self.benchmarks if b < year], [b for b in self.benchmarks if b > year]
        return (max(before), min(after)) if before and after else None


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
