"""A small economy with benchmarks in 2000 and 2004, in which the shops come to buy bread in place of grain."""

from small import CLASSIFICATIONS, HEADERS, MAKE, USE
from support import write

SETTINGS = "[series]\nbenchmarks = [2000, 2004]\n"
# Households take up the difference, so every total is as in 2000.
LATER = USE | {("a", "B"): 400, ("b", "B"): 350, ("a", "C"): 400, ("b", "C"): 1200}
TOTALS = {
    "outputs": ["A,1000", "B,2000"],
    "use": {cell: value for cell, value in USE.items() if cell[0] in "WP" or cell[1] in "XM"},
    "controls": ["use,,C,1950,0"],
}


def give(root, year, region="R", **extracts):
    """Tables are dicts of cells, or lists of lines. A cell may have its alterability after its value."""
    for name, rows in extracts.items():
        header = HEADERS[name.removeprefix("superseded_")]
        if isinstance(rows, dict):
            if any("," in str(value) for value in rows.values()):
                header += ",alterability"
                rows = {cell: value if "," in str(value) else f"{value}," for cell, value in rows.items()}
            lines = [f"{row},{column},{value}" for (row, column), value in rows.items()]
        else:
            lines = rows
        write(root, {f"extracts/{region}/{year}/{name}.csv": "\n".join([header, *lines, ""])})
    return root


def series(root, settings=SETTINGS, between=(2001,)):
    write(root, CLASSIFICATIONS | {"makeuse.toml": f'name = "Small"\n{settings}'})
    give(root, 2000, make=MAKE, use=USE)
    give(root, 2004, make=MAKE, use=LATER)
    for year in between:
        give(root, year, **TOTALS)
    return root
