"""Partitions by region and year. They are dynamic, because a project's folders come and go while the UI runs."""

from collections.abc import Iterable

import dagster as dg

from makeuse.core.partitions import Partition
from makeuse.core.schemas.regional_tables import ALL_REGIONS

REGIONS = dg.DynamicPartitionsDefinition(name="regions")
YEARS = dg.DynamicPartitionsDefinition(name="years")
REGION_AND_YEAR = dg.MultiPartitionsDefinition({"region": REGIONS, "year": YEARS})


def key_of(partition: Partition) -> dg.MultiPartitionKey:
    return dg.MultiPartitionKey({"region": partition.region, "year": str(partition.year)})


def partition_of(key: str) -> Partition:
    """A key that is only a year stands for all its regions."""
    region, _, year = key.rpartition("|")
    return Partition(region or ALL_REGIONS, int(year))


def register(instance: dg.DagsterInstance, partitions: Iterable[Partition]) -> None:
    known = list(partitions)
    instance.add_dynamic_partitions("regions", sorted({p.region for p in known}))
    instance.add_dynamic_partitions("years", sorted({str(p.year) for p in known}))
