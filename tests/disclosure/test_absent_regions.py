"""A nation less its other regions must not give an absent region away. The censuses are simulated.

Industry I0 is one firm in A, with wages of 200, and five like firms in B. Unless a test says otherwise, the nation is
given as the sum of the two, without returns.
"""

import shutil
from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import pandas as pd
import pytest
from disclosure.census import RETURN, RULES, project, published
from disclosure.joint_reader import JointReader
from in_process import without_dagster
from support import append, makeuse, write

from makeuse.compilation.chain import compile_project
from makeuse.core.partitions import Partition
from makeuse.core.settings.disclosure_settings import Confidentiality
from makeuse.disclosure import joint_release
from makeuse.disclosure.drafts import Draft
from makeuse.disclosure.subtraction import Subtraction
from makeuse.pipelines.cli.build_queue import Work
from makeuse.warehouse.absent_regions import absent_regions
from makeuse.warehouse.builds import open_build, version_numbers
from makeuse.warehouse.freshness import stale_years
from makeuse.warehouse.outstanding import outstanding_note
from makeuse.warehouse.refusal_records import Refusal, record_refusal
from makeuse.warehouse.versions import take_out

A = Partition("A", 2000)
WAGES = ("use", "W", "I0")


def census(region, *firms):
    rows = [
        (f"{region}{i}{k}", f"{region}-firm-{i}-{k}", f"I{i}", *line)
        for i, count in enumerate(firms)
        for k in range(count)
        for line in (("shipments", f"c{i}", 1000), ("purchases", "W", 200), ("purchases", "P", 800))
    ]
    return pd.DataFrame(rows, columns=RETURN)


def extracts(root, region, firms, returns=None, year=2000):
    use = "input,purchaser,value\n" + "".join(f"c{i},C,{1000 * count}\n" for i, count in enumerate(firms))
    if returns is None:
        use += "".join(f"W,I{i},{200 * count}\nP,I{i},{800 * count}\n" for i, count in enumerate(firms))
        make = "industry,commodity,value\n" + "".join(f"I{i},c{i},{1000 * count}\n" for i, count in enumerate(firms))
    files = {"make.csv": make} if returns is None else {"manufactures.csv": returns.to_csv(index=False)}
    shutil.rmtree(root / f"extracts/{region}/{year}", ignore_errors=True)
    write(root / f"extracts/{region}/{year}", {"use.csv": use, **files})


OF_A, OF_B = census("A", 1, 5), census("B", 5, 5)


@pytest.fixture(scope="module")
def unbuilt(tmp_path_factory):
    rules, settings = RULES | {"advice_trials": 0}, '[regions]\nnational = "N"'
    root = project(tmp_path_factory.mktemp("nation"), OF_B, {}, rules=rules, levels=False, settings=settings)
    shutil.rmtree(root / "extracts/R")
    extracts(root, "A", (1, 5), OF_A)
    extracts(root, "B", (5, 5), OF_B)
    extracts(root, "N", (6, 10))
    return root


@pytest.fixture(scope="module")
def whole(unbuilt, tmp_path_factory):
    root = shutil.copytree(unbuilt, tmp_path_factory.mktemp("whole") / "project")
    build(root, "ABN")
    return root


@pytest.fixture
def fresh(unbuilt, tmp_path):
    return shutil.copytree(unbuilt, tmp_path / "fresh")


@pytest.fixture
def root(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "project")


_COMPILED = {}


def compiled(root, region, year):
    """The same extracts are compiled once, whichever copy of the project they stand in."""
    key = region, year, *(path.read_text() for path in sorted(root.glob(f"extracts/{region}/{year}/*")))
    if key not in _COMPILED:
        _COMPILED[key] = compile_project(root, region, year)
    made = _COMPILED[key]
    inputs = replace(made.inputs, root=root)
    return SimpleNamespace(inputs=inputs, accounts=made.accounts, surveys=made.surveys, tables=made.tables)


def build(root, regions):
    with mock.patch.object(joint_release, "compile_project", compiled):
        for region in regions:
            published(root, region, 2000)


def in_public(root):
    return "".join(sorted(path.parent.name for path in root.glob("public/*/2000")))


def kinds(root, region):
    return {*open_build(root, region, 2000).table("findings")["kind"]}


def wages_of_a(root):
    reader = JointReader({name: root / f"public/{name}/2000" for name in "ABN"}).knows_the_sum("N", "AB")
    return reader.range([("A", *WAGES)])


def archive(root):
    shutil.rmtree(root / "extracts/A")


def test_a_refused_region_withholds_the_nation_which_then_covers_it_beside_what_went_out(fresh):
    append(fresh / "extracts/A/2000/use.csv", "c0,X,oops\n")
    build(fresh, "BN")
    result = makeuse("release", fresh)
    assert (in_public(fresh), result.status, "A 2000 is not in the audit" in result.err) == ("B", 1, True)
    result = makeuse("release", fresh, "--region", "B")
    assert (result.status, "protected without it" in result.out) == (0, True)
    extracts(fresh, "A", (1, 5), OF_A)
    build(fresh, "ABN")
    low, high = wages_of_a(fresh)
    assert low <= 200 * 0.8 < 200 * 1.2 <= high
    assert makeuse("release", fresh).status == 0


@pytest.mark.thorough
def test_an_archived_region_withholds_the_nation_even_once_it_is_withdrawn(root):
    archive(root)
    assert exposed(root) == ["A"]
    take_out(root, A)
    build(root, "B")
    assert in_public(root) == "B"
    build(root, "N")
    assert in_public(root) == "B"
    assert "region_by_subtraction" in kinds(root, "N")
    assert makeuse("release", root, "--region", "N").status == 1
    assert stale_years(root) == []
    extracts(root, "N", (2, 10), year=2001)
    assert "A" in exposed(root, "", 2001)


@pytest.mark.thorough
def test_what_went_out_together_stands_when_a_region_is_archived(root):
    assert makeuse("release", root).status == 0
    archive(root)
    build(root, "N")
    assert (in_public(root), open_build(root, "N", 2000).manifest.version) == ("ABN", 2)
    assert makeuse("release", root, "--region", "N").status == 0


@pytest.mark.thorough
def test_a_region_cannot_follow_a_nation_that_went_out_before_it_had_regions(fresh, tmp_path):
    for name in "AB":
        (fresh / "extracts" / name).rename(tmp_path / name)
    build(fresh, "N")
    assert makeuse("release", fresh).status == 0
    (tmp_path / "B").rename(fresh / "extracts/B")
    shutil.rmtree(fresh / "extracts/N")
    build(fresh, "B")
    assert (in_public(fresh), makeuse("release", fresh, "--region", "B").status) == ("N", 1)


@pytest.mark.thorough
def test_a_remainder_of_which_nothing_is_known_is_a_warning_until_a_region_is_expected(fresh):
    archive(fresh)
    build(fresh, "N")
    assert (in_public(fresh), "remainder_not_judged" in kinds(fresh, "N")) == ("N", True)
    (fresh / "extracts/A/2000").mkdir(parents=True)
    assert makeuse("release", fresh).status == 1


@pytest.mark.thorough
def test_a_renamed_nation_is_found_though_the_setting_names_another(fresh):
    (fresh / "extracts/N").rename(fresh / "extracts/Z")
    build(fresh, "ABZ")
    assert 'national = "Z"' in makeuse("release", fresh).err


@pytest.mark.thorough
def test_a_released_region_that_is_renamed_is_built_once_and_told_what_to_do(root, monkeypatch):
    monkeypatch.setattr(Work, "start_joining", lambda *_, **__: None)
    assert makeuse("release", root).status == 0
    (root / "extracts/A").rename(root / "extracts/C")
    take_out(root, A)
    build(root, "BCN")
    result = without_dagster("build", root)
    assert (result.status, "its old name" in result.out, "Now stale" in result.out) == (1, True, False)
    assert version_numbers(root, Partition("C", 2000)) == [1]
    assert "C 2000 is not in public/" in outstanding_note(root)
    refusal = makeuse("release", root, "--region", "C").err
    assert ("its old name" in refusal, "`makeuse build` first" in refusal) == (True, False)


def exposed(root, regions="B", year=2000, **rules):
    drafts = []
    for name in ("N", *regions):
        made = compiled(root, name, year)
        first = made.tables["first_estimates"]
        drafts.append(Draft(made.inputs, Confidentiality(**rules), made.accounts, made.surveys.returns, first))
    return Subtraction(drafts[0], drafts[1:]).discloses(absent_regions(root, year, drafts[0].inputs.settings))


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("trace", ["empty folder", "dead link", "refusal"])
def test_a_region_that_was_never_built_is_missed_by_any_trace(fresh, trace):
    archive(fresh)
    if trace == "empty folder":
        (fresh / "extracts/A/2000").mkdir(parents=True)
    elif trace == "dead link":
        (fresh / "extracts/A").symlink_to("nowhere")
    else:
        record_refusal(fresh, Refusal(*A, "run", "", "project_inputs", ()), "")
    assert exposed(fresh) == ["A"]


@pytest.mark.thorough
def test_a_region_that_has_not_sent_the_next_year_is_missed(root):
    extracts(root, "B", (5, 5), OF_B, 2001)
    extracts(root, "N", (6, 10), year=2001)
    assert exposed(root, "B", 2001) == ["A"]
    shutil.rmtree(root / "extracts/B/2001")
    extracts(root, "N", (2, 10), year=2001)
    assert exposed(root, "", 2001) == []


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("why", ["own returns", "many others", "merged", "renamed", "setting"])
def test_a_nation_that_gives_nothing_away_is_not_withheld(root, why):
    archive(root)
    if why == "own returns":
        extracts(root, "N", (6, 10), pd.concat([OF_A, OF_B]))
    elif why == "many others":
        extracts(root, "N", (60, 100))
    elif why == "merged":
        extracts(root, "B", (6, 10), pd.concat([OF_A, OF_B]))
    elif why == "renamed":  # The nation has another firm, which is as large as A's.
        extracts(root, "C", (1, 5), OF_A)
        extracts(root, "N", (7, 10))
    assert exposed(root, "BC" if why == "renamed" else "B", safe_without=("A",) * (why == "setting")) == []
