"""Partitions by region and year. They are dynamic, because a project's folders come and go while the UI runs."""

from collections.abc import Iterable
from functools import cache

import dagster as dg

from makeuse.assets.name_prefix import NO_PREFIX, Prefix
from makeuse.core.partitions import Partition
from makeuse.core.schemas.regional_tables import ALL_REGIONS


@cache
def by_year(prefix: Prefix = NO_PREFIX) -> dg.DynamicPartitionsDefinition:
    return dg.DynamicPartitionsDefinition(name=prefix.name("years"))


@cache
def by_region_and_year(prefix: Prefix = NO_PREFIX) -> dg.MultiPartitionsDefinition:
    regions = dg.DynamicPartitionsDefinition(name=prefix.name("regions"))
    return dg.MultiPartitionsDefinition({"region": regions, "year": by_year(prefix)})


def key_of(partition: Partition) -> str:
    if partition.region == ALL_REGIONS:
        return str(partition.year)
    return dg.MultiPartitionKey({"region": partition.region, "year": str(partition.year)})


def partition_of(key: str) -> Partition | None:
    """A key that is only a year stands for all its regions. None for one, typed in the UI, that names no folder."""
    region, _, year = key.rpartition("|")
    if not (year.isascii() and year.isdecimal()) or region.startswith(".") or {*region} & {*"/\\:"}:
        return None
    return Partition(region or ALL_REGIONS, int(year))


def register(instance: dg.DagsterInstance, partitions: Iterable[Partition], prefix: Prefix = NO_PREFIX) -> None:
    known = list(partitions)
    instance.add_dynamic_partitions(prefix.name("regions"), sorted({p.region for p in known}))
    instance.add_dynamic_partitions(prefix.name("years"), sorted({str(p.year) for p in known}))
