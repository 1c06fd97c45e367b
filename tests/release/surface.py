"""Everything that users may rely on, as plain data, and what one such surface breaks of another."""

import dataclasses
import inspect
import json
import typing

import duckdb
import pyarrow.parquet as pq

import makeuse
from makeuse import balancing
from makeuse.core.schemas import EXTRACTS, OUTPUTS
from makeuse.core.schemas.code_changes import CHANGES
from makeuse.core.schemas.model_tables import COST_CHANGES, FIRST_ROUND, SHOCK
from makeuse.core.schemas.project_tables import CLASSIFICATIONS, CONCORDANCES, LEDGER
from makeuse.core.settings import Settings
from makeuse.models.interregional.regional_impacts import RegionalImpact
from makeuse.pipelines.cli.command_line import parser
from makeuse.pipelines.definitions import definitions


def surface(root):
    """`root` is the released project, with 2001 built again by this code."""
    found = {
        "commands": _commands(),
        "settings": dict(_settings(Settings)),
        "inputs": _inputs(),
        "outputs": {name: {column.name: column.type for column in table.columns} for name, table in OUTPUTS.items()},
        "duckdb": _database(root / "warehouse/makeuse.duckdb"),
        "public": _files(root / "public/T/2001"),
        "dagster": _dagster(root),
        "python": _python(root),
    }
    return json.loads(json.dumps(found))


def breaks(released, current, place=""):
    """One line for each thing that worked with `released` and would not with `current`."""
    if isinstance(released, dict) and isinstance(current, dict):
        for key, value in released.items():
            here = f"{place}/{key}"
            if key not in current:
                yield f"{here} is gone"
            elif not _is_relaxed(key, value, current[key]):
                yield from breaks(value, current[key], here)
        for key, value in current.items():
            if key not in released and isinstance(value, dict) and value.get("required") is True:
                yield f"{place}/{key} is new and required"
    elif isinstance(released, list) and isinstance(current, list):
        yield from (f"{place} lost {item}" for item in released if item not in current)
    elif released != current:
        yield f"{place} was {released} and is {current}"


def _is_relaxed(key, released, current):
    return (key == "required" and released is True) or (key == "choices" and current is None)


def _argument(required, default, **more):
    # As text, so that a default that is a list must stay equal and may not merely grow.
    return {"required": required, **({} if required else {"default": json.dumps(default, default=str)}), **more}


def _commands():
    # argparse has no public way to list a parser's arguments.
    top = parser()
    (commands,) = (action.choices for action in top._actions if isinstance(action.choices, dict))
    own = [flag for action in top._actions for flag in action.option_strings]
    return {"makeuse": own} | {name: dict(_arguments(command)) for name, command in commands.items()}


def _arguments(command):
    positional = [action for action in command._actions if not action.option_strings]
    for action in command._actions:
        counts = {None: [1], "?": [0, 1], "*": [0, 1, "many"], "+": [1, "many"]}.get(action.nargs, [action.nargs])
        choices = list(action.choices) if action.choices else None
        about = _argument(action.required, action.default, values=counts, choices=choices)
        if action in positional:
            yield action.metavar or action.dest, about | {"position": positional.index(action)}
        yield from ((flag, about) for flag in action.option_strings)


def _settings(kind, prefix=""):
    hints = typing.get_type_hints(kind)
    for key in dataclasses.fields(kind):
        if "section" in key.metadata:
            yield from _settings(key.metadata["section"], f"{prefix}{key.name}.")
        else:
            yield prefix + key.name, _argument(False, key.default, choices=_literals(hints[key.name]))


def _literals(hint):
    return list(typing.get_args(hint)) if typing.get_origin(hint) is typing.Literal else None


def _inputs():
    groups = {
        "classifications": CLASSIFICATIONS.values(),
        "concordances": (*CONCORDANCES.values(), CHANGES),
        "extracts": EXTRACTS.values(),
        "other": (LEDGER, SHOCK, FIRST_ROUND, COST_CHANGES),
    }
    return {
        f"{group}/{table.name}": {
            column.name: _argument(
                not column.optional, column.default, type=column.type, choices=list(column.choices) or None
            )
            for column in table.columns
        }
        for group, tables in groups.items()
        for table in tables
    }


def _database(path):
    found = {}
    with duckdb.connect(str(path), read_only=True) as connection:
        query = "select table_name, column_name, data_type from information_schema.columns order by 1, ordinal_position"
        for table, column, kind in connection.execute(query).fetchall():
            found.setdefault(table, {})[column] = kind
    return found


def _files(folder):
    return {
        path.relative_to(folder).as_posix(): {field.name: str(field.type) for field in pq.read_schema(path)}
        for path in sorted(folder.rglob("*.parquet"))
    }


def _dagster(root):
    repository = definitions(root).get_repository_def()
    graph = repository.asset_graph
    return {
        "jobs": sorted(job.name for job in repository.get_all_jobs() if not job.name.startswith("__")),
        "assets": sorted(key.to_user_string() for key in graph.get_all_asset_keys()),
        "checks": sorted(key.to_user_string() for key in graph.asset_check_keys),
        "schedules": sorted(schedule.name for schedule in repository.schedule_defs),
        "sensors": sorted(sensor.name for sensor in repository.sensor_defs),
    }


def _python(root):
    found = {
        f"{module.__name__}.{name}": _named(getattr(module, name))
        for module in (makeuse, balancing)
        for name in module.__all__
    }
    # Users are handed these, so their members count and their constructors and class names do not.
    found["makeuse.Project"] = {"members": _members(makeuse.Project, makeuse.open_project(root, year=2001))}
    for method in ("impact", "interregional_impact", "price_changes", "symmetric"):
        hints = typing.get_type_hints(getattr(makeuse.Project, method), localns={"RegionalImpact": RegionalImpact})
        found[f"result of Project.{method}"] = {"members": _members(hints["return"])}
    (problem,) = makeuse.RefusalError("Why.").problems
    found["item of RefusalError.problems"] = {"members": _members(type(problem))}
    return found


def _named(thing):
    if not inspect.isclass(thing):
        return {"parameters": _parameters(thing)} if callable(thing) else {}
    if not issubclass(thing, Exception):
        return {"parameters": _parameters(thing), "members": _members(thing)}
    caught_as = [kind.__name__ for kind in (Exception, makeuse.RefusalError) if issubclass(thing, kind)]
    return {"parameters": _parameters(thing), "members": _members(thing, thing("Why.")), "caught as": caught_as}


def _members(kind, instance=None):
    names = {*dir(kind), *getattr(instance, "__dict__", ()), *getattr(kind, "__dataclass_fields__", ())}
    found = {}
    for name in sorted(name for name in names - set(dir(Exception)) if not name.startswith("_")):
        member = getattr(kind, name, None)
        found[name] = {"parameters": _parameters(member, skip=1)} if inspect.isfunction(member) else "attribute"
    return found


def _parameters(function, skip=0):
    found = {}
    for position, parameter in enumerate(list(inspect.signature(function).parameters.values())[skip:]):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            found["*" if parameter.kind is parameter.VAR_POSITIONAL else "**"] = {}
            continue
        about = _argument(parameter.default is parameter.empty, parameter.default)
        if parameter.kind is not parameter.KEYWORD_ONLY:
            about["position"] = position
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            about["by name"] = True
        found[parameter.name] = about
    return found
