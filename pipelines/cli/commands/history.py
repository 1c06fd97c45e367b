"""List the versions that builds have published, and say which are current, released, stale, withdrawn or held."""

import argparse

from makeuse.pipelines.cli.arguments import add_partition, add_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser, "all when left out")


def run(arguments: argparse.Namespace) -> None:
    from makeuse.core.partitions import matching
    from makeuse.reports.terminal.version_list import history_text
    from makeuse.warehouse.builds import built, unpublished
    from makeuse.warehouse.held_builds import held_builds
    from makeuse.warehouse.layout import Layout
    from makeuse.warehouse.switch_log import withdrawn_years

    root = arguments.project
    others = (*(build.partition for build in held_builds(root)), *withdrawn_years(Layout(root)), *unpublished(root))
    known = sorted({*built(root), *others}, key=lambda p: (p.year, p.region))
    partitions = matching(known, arguments.region, arguments.year, f"build in {root}")
    print("\n\n".join(history_text(root, partition) for partition in partitions))
