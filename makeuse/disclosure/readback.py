"""Read a public release as the files of a new project."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from makeuse.core.aggregation import DETAIL, MIXED_KIND, aggregate, grouping
from makeuse.core.classifications import AXES, Classifications
from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition
from makeuse.disclosure.public_tables import BY_KIND, GDP, OUTPUT, PublishedLevel, pooled, pooled_kinds

NEEDED = ("about", "codes", "totals", "make", "use")
# What reading a file raises if it is not as it was released.
DAMAGE = (OSError, pa.ArrowException, LookupError, ValueError, TypeError)


def is_release(folder: Path) -> bool:
    """Whether this is `public/`, a region, year or level within it, or a file of one level."""
    return bool(_level_folders(folder))


def release_as_project(folder: Path) -> dict[str, pd.DataFrame | str]:
    """Tables by their path in a project, without extension, and the text of `makeuse.toml`.

    A hidden value is the text `x`. Codes whose total is hidden are pooled, because nothing says how large each is.
    Where the release's other levels stand beside its detail, their cells become controls. A level that joins kinds
    is read with its groups split by kind.
    """
    folders = [model_folder(found) for found in _level_folders(folder)]
    if not folders:
        raise RefusalError(f"{folder} is not a public release: no folder in it holds {listed(NEEDED)} as Parquet.")
    releases = {found: read_release(found) for found in folders}
    pools = {found: pooled(published) for found, (*_, published) in releases.items()}
    about = {key: releases[folders[-1]][1][key] for key in ("name", "currency", "scale")}
    joined = [code for *_, published in releases.values() for code in pooled_kinds(published)]
    lines = (
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n"
        for key, value in {**about, "model.joined_kinds": joined}.items()
    )
    files: dict[str, pd.DataFrame | str] = {"makeuse.toml": "".join(lines)}
    frames = {}
    for name in MIXED_KIND:
        frame = pd.concat([published.accounts.classifications.frame(name) for published in reversed(pools.values())])
        # A level that only some of the releases have cannot be kept.
        frames[name] = frame[~frame.index.duplicated()].dropna(axis=1)
        files[f"classifications/{name}"] = frames[name].rename_axis("code").reset_index()
    codes = replace(pools[folders[-1]].accounts.classifications, **frames)
    for found, (partition, _, published) in releases.items():
        extracts = release_extracts(pools[found])
        beside = [level for level in published.accounts.classifications.levels if _complete(found.parent / level)]
        higher = [_controls(published, level, read_release(found.parent / level)[2], codes) for level in beside]
        extracts["controls"] = pd.concat([extracts["controls"], *higher]).drop_duplicates(["table", "row", "column"])
        files |= {f"extracts/{partition.region}/{partition.year}/{name}": table for name, table in extracts.items()}
    return files


def model_folder(level: Path) -> Path:
    """The folder of the tables that a level's model is made from."""
    return level / BY_KIND if (level / BY_KIND).is_dir() else level


def _complete(folder: Path) -> bool:
    return all((folder / f"{name}.parquet").is_file() for name in NEEDED)


def _level_folders(path: Path) -> list[Path]:
    if path.is_file():
        return [path.parent] if path.suffix == ".parquet" and _complete(path.parent) else []
    if _complete(path):
        return [path]
    found = (folder for depth in range(3) for folder in path.glob("*/" * depth + DETAIL))
    return sorted((folder for folder in found if _complete(folder)), key=lambda folder: (folder.parent.name, folder))


def read_release(folder: Path) -> tuple[Partition, Mapping[str, Any], PublishedLevel]:
    """One level's folder: its region and year, its name, currency, scale and rounding, and its tables as released."""
    try:
        paths = (folder / f"{name}.parquet" for name in (*NEEDED, "levels"))
        tables = {path.stem: pd.read_parquet(path) for path in paths if path.is_file()}
        about = tables["about"].iloc[0]
        region = str(about["region"])
        published = PublishedLevel.from_tables(tables)
        for name in (region, *published.accounts.classifications.levels):
            if name.startswith(".") or any(mark in name for mark in "/\\:"):
                raise ValueError(name)
        if not {OUTPUT, GDP} <= {*published.totals.index}:
            raise KeyError("totals")
        settings = {"name": str(about["name"]), "currency": str(about["currency"]), "scale": float(about["scale"])}
        settings["rounding"] = float(about.get("rounding", 0.0))
        if not 0 <= float(about.get("rounding", 0.0)) < math.inf:
            raise ValueError("rounding")
        return Partition(region, int(about["year"])), settings, published
    except DAMAGE:
        raise damaged(folder) from None


def damaged(folder: Path) -> RefusalError:
    return RefusalError(f"The release in {folder} is damaged or has been edited. Get a fresh copy of it.")


def release_extracts(published: PublishedLevel) -> dict[str, pd.DataFrame]:
    """From tables that have been pooled, so that every total is known."""
    tables = published.to_tables()

    def control(table: str, side: str, totals: pd.Series) -> pd.DataFrame:
        return pd.DataFrame({"table": table, "row": "", "column": "", side: totals.index, "value": totals.to_numpy()})

    controls = [
        control("make", "column", published.total("commodities")),
        control("use", "row", published.total("commodities", "primary_inputs")),
        control("use", "column", published.total("industries", "final_demand")),
    ]
    return {
        **{name: tables[name].assign(value=_with_x(tables[name]["value"])) for name in ("make", "use")},
        "outputs": published.total("industries").rename_axis("industry").reset_index(name="value"),
        "controls": pd.concat(controls, ignore_index=True),
    }


def _controls(detail: PublishedLevel, level: str, higher: PublishedLevel, codes: Classifications) -> pd.DataFrame:
    """A level's published cells that cover an `x`, where their row and column mean the same codes in the project."""
    covering = aggregate(detail.accounts, level)
    groups, pooled_away = grouping(detail.accounts.classifications, level), detail.totals.isna()
    controls = []
    for table, axes in AXES.items():
        sides = []
        for dimensions in axes:
            meant = codes.groups(*dimensions)
            parents = pd.concat([groups[name] for name in dimensions])
            lost = pd.concat([groups[name][pooled_away[name]] for name in dimensions if len(groups[name])])
            same = (name for name, own in parents.groupby(parents) if {*own.index} == {*meant.get(str(name), ())})
            sides.append(pd.Index(same, dtype=str).difference(lost))
        values, hides = (
            getattr(t, table).reindex(index=sides[0], columns=sides[1]) for t in (higher.accounts, covering)
        )
        cells = values.where(hides.isna()).stack().dropna().rename_axis(["row", "column"])
        controls.append(cells.reset_index(name="value").assign(table=table))
    return pd.concat(controls)


def _with_x(values: pd.Series) -> pd.Series:
    return values.map(repr).mask(values.isna(), "x")
