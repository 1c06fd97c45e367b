"""Write an example project and build it.

With no options it is Nova Scotia in 1974, partly simulated. With any, it is a wholly simulated economy.
"""

import argparse
import re
from pathlib import Path

SIZES = {"small": "20x40", "medium": "60x150", "large": "234x492"}


def _size(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,4})x(\d{1,4})", SIZES.get(text, text))
    if not found:
        raise argparse.ArgumentTypeError(f"give {', '.join(SIZES)}, or industries x commodities as in 191x602")
    return int(found[1]), int(found[2])


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 99:
        raise argparse.ArgumentTypeError("give a whole number from 1 to 99")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("project", metavar="DIR", type=Path, nargs="?", default="demo", help="where; `demo` by default")
    sizes = ", ".join(f"{name} ({size})" for name, size in SIZES.items())
    parser.add_argument("--size", type=_size, help=f"{sizes}, or any industries x commodities")
    parser.add_argument("--regions", metavar="N", type=_count, help="how many regions, which trade with each other")
    parser.add_argument("--years", metavar="N", type=_count, help="how many years")
    parser.add_argument("--seed", metavar="N", type=int, help="another seed gives another economy")
    parser.add_argument("--nation", action="store_true", help="a small national table with jobs, to regionalize")
    parser.add_argument("--no-build", action="store_true", help="only write the project")


def run(arguments: argparse.Namespace) -> int:
    from makeuse.examples.accuracy import error_against_truth, imports_against_published
    from makeuse.examples.example_writer import write_project
    from makeuse.examples.nova_scotia import demo_files
    from makeuse.examples.simulated_nation import nation_files
    from makeuse.examples.simulated_project import Shape, write_economy
    from makeuse.pipelines.cli.build_queue import build_project
    from makeuse.warehouse.builds import built, open_build

    root, size, regions, years, seed = (getattr(arguments, n) for n in ("project", "size", "regions", "years", "seed"))
    simulated = (size, regions, years, seed) != (None,) * 4
    if simulated and arguments.nation:
        arguments.usage_error("--nation has one size, region and year")
    if simulated:
        industries, commodities = size or _size("small")
        write_economy(root, Shape(industries, commodities, regions or 1, years or 1, abs(seed or 0)))
    else:
        write_project(root, nation_files() if arguments.nation else demo_files())
    print(f"The example is in {root}. Its README.md says which numbers are simulated.\n", flush=True)
    if arguments.no_build:
        return 0
    if status := build_project(root, force=True):
        return status
    if simulated:
        errors = [error_against_truth(root, open_build(root, *partition)) for partition in built(root)]
        print(f"Use is {sum(errors) / len(errors):.1%} from the simulated truth, cell by cell.")
    elif not arguments.nation:
        print(imports_against_published(open_build(root)))
    return 0
