"""Record that public/ is being handed out, and keep that version for good.

Revisions and later years then hide what it hid, and are audited together with it. Run this before sending the files.
"""

import argparse

from makeuse.pipelines.cli.arguments import add_partition, add_project

_REPEATED = ("already_released", "mostly_hidden", "protected_without", "remainder_not_judged")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser, "all when left out")


def run(arguments: argparse.Namespace) -> None:
    from makeuse.files.settings_file import read_settings
    from makeuse.pipelines.cli.stale_reading import warn_if_stale
    from makeuse.pipelines.rereading import reread
    from makeuse.pipelines.write_lock import write_lock
    from makeuse.warehouse.builds import built
    from makeuse.warehouse.handing_out import hand_out
    from makeuse.warehouse.layout import Layout

    root, layout = arguments.project, Layout(arguments.project)
    read_settings(root)  # A folder that is no project is refused before a lock is put in it.
    with write_lock(root):
        reread(root, *built(root))
        new, before = hand_out(root, arguments.region, arguments.year)
    warn_if_stale(root, *before)
    for build in before:
        print(f"{build.partition}: version {build.manifest.version} was released already.")
    for build in new:
        print(f"{build.partition}: version {build.manifest.version} is released.")
        for message in build.table("findings", {"kind": _REPEATED})["message"]:
            print(f"  Warning   {message}")
        print(f"  Hand out  {build.partition.under(layout.public)}")
    if new:
        print(f"The record is in {layout.releases}. It is confidential, and later releases need it: back it up.")
