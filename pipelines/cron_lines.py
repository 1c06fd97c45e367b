"""Ask Dagster, which runs the schedule, whether it accepts the `cron` setting.

Dagster takes seconds to import, so it is asked only when `cron` is set.
"""

import datetime
import re
import warnings
from pathlib import Path

from makeuse.core.errors import Problem, RefusalError
from makeuse.core.settings.series_settings import Schedule
from makeuse.core.words import quoted
from makeuse.files.settings_file import read_settings, setting_problem

_KEY = ("schedule", "cron")
_FORM = 'Give a minute, hour, day, month and weekday that can occur, such as "0 6 1 3,9 *".'
# Dagster draws an R field at random in each process, so one verdict would not hold for the next.
_RANDOM = re.compile(r"(?<![a-z])r(?![a-z])", re.IGNORECASE)


def check_cron(root: Path) -> list[Problem]:
    """Refuse settings that cannot be read or scheduled. Return a warning if the schedule would never start a build."""
    schedule = read_settings(root).schedule
    if not schedule.cron.strip():
        return []
    line = quoted(schedule.cron)
    if _RANDOM.search(schedule.cron) or not _is_accepted(schedule):
        raise RefusalError(setting_problem(root, _KEY, f"'cron' cannot be {line}. {_FORM}"))
    if _ever_occurs(schedule):
        return []
    return [setting_problem(root, _KEY, f"'cron' is {line}, which never occurs, so it starts no build. {_FORM}")]


def _is_accepted(schedule: Schedule) -> bool:
    import dagster as dg

    with warnings.catch_warnings(action="ignore"):
        try:
            dg.ScheduleDefinition(
                name="trial", job_name="trial", cron_schedule=schedule.cron_fields, execution_timezone=schedule.timezone
            )
        except Exception:  # On some lines, its parser fails with an error that is not Dagster's own.
            return False
    return True


def _ever_occurs(schedule: Schedule) -> bool:
    """Time windows and schedules find their next time in the same way, and only the former can be asked for it."""
    import dagster as dg

    start = datetime.datetime(2000, 1, 1)
    try:
        windows = dg.TimeWindowPartitionsDefinition(start, "%Y-%m-%d %H:%M", cron_schedule=schedule.cron_fields)
        windows.get_partition_keys(current_time=start)
    except Exception:
        return False
    return True
