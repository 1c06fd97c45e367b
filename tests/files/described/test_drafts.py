"""What `makeuse describe` drafts from simulated and published files."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from support import makeuse

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.files.drafting.column_sums import summed_columns
from makeuse.files.drafting.draft_files import write_draft
from makeuse.files.project_files import read_inputs

T = Partition("T", 2000)


@pytest.fixture
def raw(tiny):
    """Forty simulated plants, under a title that gives the scale."""
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"plant_no": [f"p{n}" for n in range(40)], "parent": [f"f{n // 2}" for n in range(40)]})
    table = table.assign(naics="M", wgt=2.5, **{f"repwt{n}": rng.choice([0, 5], 40) for n in range(1, 5)})
    table = table.assign(
        **{name: rng.integers(10_000, 900_000, 40) for name in ("sales", "buy_01", "buy_04", "payroll")}
    )
    table = table.assign(costs=table["buy_01"] + table["buy_04"] + table["payroll"], employees=7).astype(object)
    table.loc[:2, "sales"], table.loc[3, "sales"] = -99, "n/a"
    (tiny / "extracts/T/2000/manufactures.csv").unlink()
    (path := tiny / "extracts/T/2000/raw_2000.csv").write_text("In thousands of dollars\n" + table.to_csv(index=False))
    return path, table


def test_a_draft_guesses_roles_holds_no_figure_and_builds_only_once_it_is_answered(tiny, raw):
    path, table = raw
    assert makeuse("describe", tiny, path).status == 0
    text = (draft := tiny / "surveys/raw.toml").read_text()
    said = tomllib.loads(text)
    roles = {"establishment": "plant_no", "enterprise": "parent", "industry": "naics", "replicates": "repwt*"}
    assert said["columns"] == roles | {"weight": "?"}
    assert (said["items"]["costs"], said["ignored"]) == ({"sum_of": ["buy_01", "buy_04", "payroll"]}, ["employees"])
    assert not {*re.findall(r"\d{5,}", text)} & {str(value) for value in table.to_numpy().ravel()}
    with pytest.raises(RefusalError) as refusal:
        read_inputs(tiny, T)
    assert len(refusal.value.problems) == text.count('= "?"') and all(
        "is still" in p.message for p in refusal.value.problems
    )

    text = re.sub(r'= "\?"  # guess: (1000|\[.*?\]|"wgt")', r"= \1 #", text)
    text = re.sub(r'flow = "\?"(.*guess: (purchases|shipments))', r'flow = "\2"\1', text)
    for key, answer in (("input", '"02"'), ("establishments", '"all"'), ("replicate_factor", "0.25")):
        text = text.replace(f'{key} = "?"', f"{key} = {answer}")
    draft.write_text(text)
    inputs = read_inputs(tiny, T)
    totals = inputs.surveys["raw"].totals.set_index("item")
    assert (totals.at["sales", "reported"], totals.at["sales", "missing"]) == (table["sales"][4:].sum(), 4)
    assert inputs.surveys["raw"].replicates.sum().tolist() == table.filter(like="repwt").sum().tolist()
    with pytest.raises(RefusalError, match="exists, and was left as it is"):
        write_draft(tiny, [path], None)
    assert draft.read_text() == text


def test_a_long_file_and_odd_headings_give_a_draft_that_parses(tiny, tmp_path):
    rows = pd.DataFrame({'id "a"\n[x]': ["a", "a", "b", "b"], "side": ["sold", "bought"] * 2, "product": "fish # 1"})
    rows.assign(amount=[1, 2, 3, 4]).to_csv(tmp_path / "long.csv", index=False)
    said = tomllib.loads(write_draft(tiny, [tmp_path / "long.csv"], "long").text)
    assert said["columns"] == {"establishment": 'id "a" [x]', "item": "product", "flow": "side", "value": "amount"}
    assert (said["flows"], said["items"]) == ({"bought": "?", "sold": "?"}, {"fish # 1": {"input": "?"}})


def test_a_draft_leaves_open_what_would_change_money(tiny, tmp_path):
    rng = np.random.default_rng(2)
    names = ["grain", "profit", "w1", "w2", "w3", "w4"]
    table = pd.DataFrame(rng.integers(1000, 90_000, (30, 6)), columns=names).rename_axis("id").reset_index()
    table = table.assign(sales=table[names].sum(axis=1), weight=2, naics_frame=3111, naics_final=3112, units="000")
    table.to_csv(tmp_path / "a.csv", index=False)
    text = write_draft(tiny, [tmp_path / "a.csv"], "a").text
    said = tomllib.loads(text)
    assert said["columns"] == {"establishment": "id", "industry": "?", "weight": "?"}
    assert said["items"] == {name: {"flow": "?", "input": "?"} for name in (*names, "sales")}
    assert 'scale = "?"  # guess: 1000' in text and "ignored" not in said


def test_sums_are_found_among_scattered_columns_though_some_returns_are_wrong():
    figures = pd.DataFrame(np.random.default_rng(0).lognormal(8, 1, (200, 6)).round(), columns=list("abcdef"))
    figures.insert(3, "total", (figures["a"] + figures["c"] + figures["f"]) * np.where(np.arange(200) % 9, 1, 3))
    assert summed_columns(figures) == {"total": ["a", "c", "f"]}


def test_the_retailers_draft(tiny, shared):
    said = tomllib.loads(write_draft(tiny, [shared / "published/surveys/retailers/SBS2000.csv"], None).text)
    assert said["columns"] == {"establishment": "id", "stratum": "size", "probability": "?"}
    assert said["items"]["total.rev"] == {"sum_of": ["turnover", "other.rev"]}
