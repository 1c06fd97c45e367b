"""The worked example, with simulated household microdata in place of `famex` and `households`.

They give the same spending: 60 low and 40 high families, groceries of 200 and 250 a week, rent of 6,000 and 9,000 a
year, and fish of 500. Household 3 bought no groceries, and household 4 nothing at all.
"""

import shutil

import pytest
from support import DATA, write

from makeuse.compilation.chain import compile_inputs
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition

YEAR = "extracts/T/2000"
HOUSEHOLDS = """\
id,weight,income
1,20,15000
2,20,18000
3,10,9000
4,10,12000
5,30,25000
6,10,40000
"""
PURCHASES = """\
id,item,cost
1,groceries,100
1,groceries,100
1,groceries,150
2,groceries,250
5,groceries,200
6,groceries,400
1,rent,7000
2,rent,8000
3,rent,6000
5,rent,8000
6,rent,12000
1,fresh fish,1500
6,fresh fish,2000
"""
DESCRIPTION = """\
kind = "households"
scale = 1
period = "year"

[files.households]
path = "homes*.csv"

[files.purchases]
path = "bought*.csv"

[columns]
household = "id"
weight = "weight"
income = "income"
item = "item"
value = "cost"

[groups]
limits = [20000]
names = ["low", "high"]

[periods]
week = "groceries"
"""


def described(*changes, top="", end=""):
    """The description, with each (old, new) replaced."""
    text = DESCRIPTION
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return f"{top}\n{text}\n{end}\n"


def project(root, description=DESCRIPTION, homes=HOUSEHOLDS, bought=PURCHASES, files=None, whole=True, **extracts):
    """Unless it is `whole`, it has only `outputs` of the example's other extracts, and is quicker to read."""
    shutil.copytree(DATA / "tiny", root, ignore=shutil.ignore_patterns("households.csv" if whole else "extracts"))
    (root / YEAR / "famex.csv").unlink(missing_ok=True)
    tables = {"outputs": "industry,value\nF,400\nS,1500\n", "homes": homes, "bought": bought, **extracts}
    tables = {f"{YEAR}/{name}.csv": text for name, text in tables.items() if text}
    return write(root, {"surveys/diary.toml": description, **tables, **(files or {})})


# In thousands: 200 x 52 x 60 + 250 x 52 x 40, and so on.
CELLS = {"01": 50.0, "02": 1144.0, "05": 720.0}
LONG = 'item = "item"\nvalue = "cost"'
NO_PURCHASES = ('[files.purchases]\npath = "bought*.csv"\n', "")
WIDE = """\
id,weight,income,groceries,rent,fresh fish
1,20,15000,350,7000,1500
2,20,18000,250,8000,0
3,10,9000,0,6000,0
4,10,12000,0,0,0
5,30,25000,200,8000,0
6,10,40000,400,12000,2000
"""


def wide(*changes, items='["groceries", "rent", "fresh fish"]', **more):
    return described(NO_PURCHASES, (LONG, f"items = {items}"), *changes, **more)


def with_column(table, name, *values):
    return "".join(f"{line},{value}\n" for line, value in zip(table.splitlines(), (name, *values), strict=True))


@pytest.fixture(name="run")
def run_fixture(tmp_path):
    def surveyed(*arguments, **files):
        root = project(tmp_path / f"p{len(list(tmp_path.iterdir()))}", *arguments, whole=False, **files)
        return compile_inputs(load_inputs(root, Partition("T", 2000)), until="survey_totals")

    return surveyed


@pytest.fixture(name="refusal")
def refusal_fixture(run):
    def refused(*arguments, **files):
        with pytest.raises(RefusalError) as error:
            run(*arguments, **files)
        return str(error.value)

    return refused


def cells(result):
    return result.surveys.spending.groupby("input")["value"].sum().to_dict()


def means(result, column="mean"):
    return result.tables["household_means"].set_index(["group", "item"])[column]


def quality(result):
    return result.surveys.quality.set_index("row")


def said(result, kind):
    return " ".join(finding.message for finding in result.findings if finding.kind == kind)
