import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import DATA, copy_project, makeuse

from makeuse.compilation.chain import compile_project
from makeuse.core.findings import severity_of
from makeuse.examples import nova_scotia
from makeuse.examples.example_writer import write_project
from makeuse.examples.simulated_project import Shape, write_economy
from makeuse.examples.truth import margin_rates, true_tables

PROJECTS = ["tiny", "ns-1974", "us-1997", "us-2017-suppressed", "us-2017-census", "us-2017-sample", "us-2018-update"]


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("name", PROJECTS)
def test_each_reference_project_builds_and_passes_the_independent_audit(shared, tmp_path, name):
    root = copy_project(shared / "projects" / name, tmp_path / name)
    result = makeuse("build", root)
    assert result.status == 0, result.err
    audit = subprocess.run([sys.executable, shared / "tools/audit", root], capture_output=True, text=True, check=False)
    assert audit.returncode == 0, audit.stdout + audit.stderr


def test_the_demo_builds_a_public_release_and_comes_near_the_published_imports(tmp_path):
    result = makeuse("demo", tmp_path / "demo")
    assert result.status == 0
    assert (tmp_path / "demo/public/NS/1974/detail/use.parquet").exists()
    use = pd.read_parquet(tmp_path / "demo/warehouse/current/NS/1974/use.parquet")
    published = nova_scotia.published_imports()
    built = -use[use["purchaser"] == "M"].set_index("input")["value"]
    distance = built.sub(published, fill_value=0).abs().sum() / published.sum()
    assert distance < 0.005
    assert (built / published - 1).abs().max() < 0.016
    assert f"{distance:.1%} apart" in result.out


@pytest.mark.thorough
def test_the_demo_balances_the_studys_services_gap_and_warns_only_of_the_slip_that_it_suggests(tmp_path):
    write_project(tmp_path, nova_scotia.demo_files())
    result = compile_project(tmp_path)
    gaps = result.tables["gaps"].query("kind == 'commodity' and gap != 0").set_index("code")["gap"]
    assert {"04", "05", "08", "10"} <= set(gaps.index)
    assert gaps["10"] == pytest.approx(38_113.9, rel=0.1)
    assert len(result.tables["adjustments"]) == 1
    assert "warning" not in {severity_of(finding, result.accounts.gdp["income"]) for finding in result.findings}

    use = tmp_path / "extracts/NS/1974/use.csv"
    use.write_text(use.read_text().replace("-947387.8", "-94738.8"))
    warnings = [finding for finding in compile_project(tmp_path).findings if finding.severity == "warning"]
    assert {finding.cause for finding in warnings} == {"commodity 04"}
    assert "use.csv, line 2: it may lack a digit" in " ".join(finding.message for finding in warnings)


@pytest.mark.thorough
def test_the_demos_faults_are_those_of_its_note_and_once_decided_it_is_near_the_published_industry(tmp_path):
    write_project(tmp_path, nova_scotia.demo_files())
    note, tables = (tmp_path / "README.md").read_text(), compile_project(tmp_path).tables
    changed = tables["return_changes"].groupby("establishment")["rule"].first().to_dict()
    assert changed == {"simulated-483": "unit_slip", "simulated-022": "repeated_line", "simulated-812": "answered"}
    assert tables["return_reviews"]["establishment"].unique().tolist() == ["simulated-012"]
    assert all(name in note for name in changed)
    assert tables["response_rates"][["population", "responded"]].sum().tolist() == [970, 910]

    decision = next(shlex.split(line) for line in note.splitlines() if "makeuse decide" in line)
    assert makeuse("decide", tmp_path, *decision[3:]).status == 0
    result = compile_project(tmp_path)
    assert result.tables["return_reviews"].empty
    published = pd.read_csv(DATA / "ns-1974/extracts/NS/1974/use.csv", dtype={"input": str})
    column = published[published["purchaser"] == "MFG"].set_index("input")["value"]
    unbalanced = result["gaps"].accounts
    assert unbalanced.use["MFG"][column.index].tolist() == pytest.approx(column.tolist(), rel=0.005)
    assert unbalanced.industry_output["MFG"] == pytest.approx(1_716_692.0, abs=0.5)


def test_the_borrowed_patterns_are_sums_of_the_1986_tables(shared):
    for ours, theirs in (("spending", "household_spending"), ("wages_by_industry", "wages_by_employer")):
        source = pd.read_csv(shared / f"published/canada-1986/{theirs}.csv", dtype={"code": str}, index_col="code")
        for row in nova_scotia._read(f"canada_1986/{ours}").to_dict("records"):
            spans = [[int(end) for end in span.split("..")] for span in str(row["codes_1986"]).split()]
            total = source.loc[[str(code) for span in spans for code in range(span[0], span[-1] + 1)]].iloc[:, 1:].sum()
            assert total.to_dict() == {band: row[band] for band in total.index}


def test_the_demo_never_writes_over_other_work(tmp_path):
    assert makeuse("demo", tmp_path, "--no-build").status == 0
    assert makeuse("demo", tmp_path, "--no-build").status == 0
    (tmp_path / "makeuse.toml").write_text("name = 'Mine'")
    assert makeuse("demo", tmp_path, "--no-build").status == 1
    assert (tmp_path / "makeuse.toml").read_text() == "name = 'Mine'"


def test_the_simulated_truth_balances_and_its_trade_adds_up():
    shape = Shape(12, 30, regions=3, years=2, seed=5)
    households, others = margin_rates(shape)
    exported = 0
    for truth in true_tables(shape):
        assert np.allclose(truth.make.sum(axis=1), truth.use[truth.make.index].sum())
        bought = truth.use.loc[truth.make.columns]
        at_other_rates = bought[[*truth.make.index, "INVESTMENT", "GOVERNMENT", "EXPORTS"]].sum(axis=1)
        margins = others.mul(at_other_rates, axis=0) + households.mul(bought["HOUSEHOLDS"], axis=0)
        used = bought.sum(axis=1) - margins.sum(axis=1)
        used.iloc[-6:] += margins.sum().iloc[:6].to_numpy()
        assert np.allclose(truth.make.sum(), used, atol=1e-4)
        exported = exported + bought["TO_REGIONS"] - truth.trade.sum(axis=1)
    assert np.allclose(exported, 0, atol=1e-4)


@pytest.mark.thorough
def test_a_simulated_economy_is_seeded_and_compiles_to_near_its_truth(tmp_path):
    for name in ("a", "b"):
        write_economy(tmp_path / name, Shape(seed=3))
    assert all(
        p.read_bytes() == (tmp_path / "b" / p.relative_to(tmp_path / "a")).read_bytes()
        for p in tmp_path.glob("a/**/*.*")
    )
    true = next(true_tables(Shape(seed=3))).use
    built = compile_project(tmp_path / "a").accounts.use_purchasers
    assert 0 < built.sub(true, fill_value=0).abs().sum().sum() / true.abs().sum().sum() < 0.06
