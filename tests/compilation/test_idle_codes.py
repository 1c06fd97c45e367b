"""Codes without cells cost no memory and change no number, and a lack of memory is said plainly."""

import shutil

import dagster as dg
import duckdb
import pandas as pd
import pyarrow as pa
import pytest
from in_process import built
from support import DATA, append, makeuse, write
from years import add_year, economy, level, project

from makeuse import open_project
from makeuse.assets.failures import guarded
from makeuse.compilation.chain import compile_project
from makeuse.compilation.idle_codes import without_idle_codes
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.memory_shortage import is_short_of_memory
from makeuse.core.partitions import Partition
from makeuse.files import delimited, file_kinds
from makeuse.models.interregional.economies import gather
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.refusal_records import last_refusal
from makeuse.warehouse.staging import Run

MORE = 1_200
KINDS = {"industries": "ordinary", "commodities": "ordinary", "final_demand": "other", "primary_inputs": "other"}


def lengthened(root):
    for name, kind in KINDS.items():
        path = root / f"classifications/{name}.csv"
        own = pd.read_csv(path, dtype=str)
        more = pd.DataFrame({"code": [f"{name[0]}{n}" for n in range(MORE)], "title": "Idle", "kind": kind})
        more = more.reindex(columns=own.columns, fill_value="idle_" + name)
        pd.concat([more[:5], own, more[5:]]).to_csv(path, index=False)
    return root


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    plain, long = (shutil.copytree(DATA / "tiny", tmp_path_factory.mktemp("idle") / "tiny") for _ in range(2))
    lengthened(long)
    # Neither zeros nor rows of a concordance that no return uses make cells.
    append(long / "extracts/T/2000/outputs.csv", "".join(f"i{n},0\n" for n in range(MORE)))
    append(long / "concordances/manufactures.csv", "".join(f"item{n},c{n}\n" for n in range(MORE)))
    built(long)
    return built(plain, until="multipliers"), long


@pytest.mark.thorough
def test_the_matrices_have_only_the_codes_in_use_and_the_same_numbers(pair):
    plain, build = pair[0], open_build(pair[1])
    assert build.accounts.make.shape == plain.accounts.make.shape
    assert max(build.accounts.use.shape) < 30
    for name in ("make", "use", "use_purchasers", "multipliers"):
        key = [column for column in plain.tables[name] if column != "value"]
        ours, theirs = (t.set_index(key)["value"].sort_index() for t in (build.table(name), plain.tables[name]))
        pd.testing.assert_series_equal(ours, theirs, atol=1e-9, check_index_type=False)
    assert len(build.table("codes")) == len(plain.tables["codes"]) + 4 * MORE
    assert build.table("idle_codes").value_counts("dimension")["industries"] == MORE
    assert set(build.table("findings", {"kind": "idle_codes"})["code"]) == set(KINDS)


@pytest.mark.thorough
def test_a_shock_or_a_ledger_entry_may_name_an_idle_code(pair, tmp_path):
    root = shutil.copytree(pair[1], tmp_path / "tiny")
    totals = open_project(root).impact({"c700": 10}).totals["total"]
    assert (totals["output"], totals["other_leakages"]) == (0, 10)
    shock = write(tmp_path, {"shock.csv": "commodity,value,purchaser\nc700,10,f700\n"}) / "shock.csv"
    assert "Idle" in makeuse("impact", root, shock, "--report", tmp_path / "impact.html").out
    assert "c700: Idle" in makeuse("gaps", root, "--commodity", "c700").out
    assert makeuse("adjust", root, "use", "c9", "f9", "set", 7, "--reason", "new", "--author", "me").status == 0
    assert compile_project(root).accounts.use_purchasers.loc["c9", "f9"] == 7


@pytest.mark.thorough
def test_years_and_regions_that_use_different_codes_are_still_compared(tmp_path):
    root = lengthened(project(tmp_path, "[prices]\nbase_year = 2000\n"))
    for year, region, code in ((2000, "R", "c7"), (2001, "R", "c8"), (2001, "Q", "c9")):
        folder = add_year(root, year, economy(), [*level(100), *(f"c{n},domestic,100" for n in range(MORE))], region)
        append(folder / "make.csv", f"A,{code},10\n")
        append(folder / "use.csv", f"{code},X,10\np3,A,10\n")
        last = built(root, region, year)
        assert not [finding for finding in last.findings if finding.kind.startswith("new_")]
    later, other = (open_build(root, region, 2001) for region in "RQ")
    assert {"c7", "c8"} == {code for code in later.accounts.make.columns if code.startswith("c")}
    assert later.table("make_constant")["value"].sum() == pytest.approx(1210)
    for member in gather([later, other], later.settings).members.values():
        assert member.accounts.make.columns.tolist() == ["a", "t", "c7", "c8", "c9"]


def test_regions_that_are_protected_together_keep_the_same_codes(tmp_path):
    root = lengthened(project(tmp_path, '[confidentiality]\n[regions]\nnational = "N"\n'))
    for region, code in (("N", "c7"), ("P", "c8")):
        append(add_year(root, 2000, economy(), region=region) / "make.csv", f"A,{code},10\n")
    for region in "NP":
        codes = without_idle_codes(load_inputs(root, Partition(region, 2000))).classifications
        assert codes.commodities.index.tolist() == ["a", "t", "c7", "c8"]


def duckdb_runs_out():
    with duckdb.connect(config={"memory_limit": "1MB", "temp_directory": ""}) as database:
        database.sql("select list(i) from range(10000000) t(i)").fetchall()


def hidden_as_damage():
    with file_kinds.damage("use.xlsx", "workbook"):
        bytearray(2**60)


@pytest.mark.parametrize("run_out", [lambda: pa.allocate_buffer(2**60), duckdb_runs_out, hidden_as_damage])
def test_a_lack_of_memory_is_said_plainly_by_commands_and_by_runs(tiny, monkeypatch, run_out):
    with pytest.raises(dg.Failure, match="not enough memory"), guarded(Run(tiny, Partition("T", 2000)), "gaps", []):
        run_out()
    (problem,) = last_refusal(tiny, Partition("T", 2000)).problems
    assert "not enough memory. It ran out in gaps" in problem.message
    monkeypatch.setattr(delimited, "decode", lambda *_: run_out())
    result = makeuse("check", tiny)
    assert result.status == 1
    assert result.err.startswith("There is not enough memory. What was published before is unchanged.")
    assert not is_short_of_memory(ValueError("a title: Out of Memory Error"))
