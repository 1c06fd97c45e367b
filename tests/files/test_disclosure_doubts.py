"""What the input files leave in doubt never lets a figure into the release."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import built
from support import append, write

from makeuse.core.finding_kinds import kind_named
from makeuse.core.partitions import Partition
from makeuse.files.firm_names import likely_name
from makeuse.files.project_files import read_inputs

T, HERE = Partition("T", 2000), "extracts/T/2000/"


@pytest.fixture
def secret(tiny):
    append(tiny / "makeuse.toml", "[confidentiality]\n")
    return tiny


def census(root, owners, plants=None, **columns):
    """Plants of nearly equal size that ship 1,000 of fillets between four of them."""
    plants = plants or [f"plant {number}" for number in range(len(owners))]
    rows = pd.DataFrame({"establishment": plants, "enterprise": owners, "industry": "M", **columns})
    shipped = rows.assign(flow="shipments", item="fillets", value=235 + 10 * rows.index)
    bought = rows.assign(flow="purchases", item="01", value=70 + rows.index)
    pd.concat([shipped, bought]).sort_index(kind="stable").to_csv(root / HERE / "manufactures.csv", index=False)
    return root


def kinds_in(found):
    return [finding.kind for finding in found.findings if finding.kind != "unused_concordance"]


def owners_in(found):
    return found.extract("manufactures").drop_duplicates("establishment")["enterprise"].tolist()


def is_withheld(found):
    return any(kind_named(kind).withholds_release for kind in kinds_in(found))


@pytest.mark.parametrize(
    ("owners", "kind"),
    [
        (["Acme", "ACME", "acme"], "owners_pooled"),
        (["Acme Ltd", "ACME LTD.", "Acme Limited", "The Acme Co., Inc."], "owners_pooled"),
        (["Pêcheries A & B S.A.", "pecheries a et b"], "owners_pooled"),
        (["0012", "012", "12", "12.0"], "owners_pooled"),
        (["12-345-6789", "123456789"], "owners_pooled"),
        (["Acme", "ditto", '"', "do.", "Same as above"], "ditto_marks"),
    ],
)
def test_one_owner_however_written_is_one_enterprise(secret, owners, kind):
    found = read_inputs(census(secret, owners), T)
    assert owners_in(found) == owners[:1] * len(owners)
    assert kinds_in(found) == [kind]


@pytest.mark.parametrize(
    ("owners", "kinds"),
    [
        (["Acme", "Apex", "Zed"], {"owners_joined_by_frame"}),
        (["Acme", "ACME", "Zed"], {"owners_joined_by_frame", "owners_pooled"}),
        (["Acme", "ACME", "acme"], {"owners_pooled"}),
    ],
)
def test_firms_that_the_frame_joins_are_pooled_with_a_note_that_says_so(secret, owners, kinds):
    frame = "".join(f"plant {number},Holding,M,250\n" for number in range(3))
    write(census(secret, owners), {f"{HERE}frame.csv": f"establishment,enterprise,industry,size\n{frame}"})
    found = read_inputs(secret, T)
    said = {finding.kind: finding.message for finding in found.findings if finding.kind.startswith("owners")}
    assert (owners_in(found), {*said}) == (["Acme"] * 3, kinds)
    assert "Zed" not in said.get("owners_pooled", "")
    assert all("frame.csv, line 2" in said[kind] and "'Holding'" in said[kind] for kind in kinds - {"owners_pooled"})


@pytest.mark.parametrize(
    "owners",
    [
        ["1-11", "11-1", "1.1", "1.10", "110"],
        ["Acme", "Acme Foods", "Co", "DO", "ID"],
        ["Acme", "Acme", "", "", "Apex", "", "Apex"],
        ["Acme", "", "Acme", ""],
        ["", "plant 0", "", ""],
        ["", "", "Acme"],
    ],
)
def test_owners_that_are_apart_stay_apart(secret, owners):
    found = read_inputs(census(secret, owners), T)
    assert (owners_in(found), kinds_in(found)) == (owners, [])


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 120), min_size=1, max_size=2), st.lists(st.integers(0, 120), min_size=1, max_size=2))
def test_numbered_names_agree_only_if_their_numbers_do(first, second):
    padded, bare = "F-" + "-".join(f"{n:03}" for n in first), "f " + "/".join(map(str, second))
    assert (likely_name(padded) == likely_name(bare)) == (first == second)


@pytest.mark.parametrize(
    "owners",
    [["Acme", "", "", ""], ["Acme", "", "Apex", "Zed", "", "Acme", ""], ["", "Acme", "", ""], ["", "ditto", "Acme"]],
)
def test_an_owner_that_seems_to_run_down_withholds_the_release(secret, owners):
    found = read_inputs(census(secret, owners), T)
    assert kinds_in(found) == ["unclear_owner"]
    assert is_withheld(found)


def test_without_a_release_owners_are_not_judged(tiny):
    assert kinds_in(read_inputs(census(tiny, ["Acme", "", "ACME", ""]), T)) == []


@pytest.mark.parametrize(
    ("owners", "company"),
    [(["a", "b", "c"], ["Top"] * 3), ([""] * 3, ["Top", "TOP", "top"]), ([""] * 3, ["Top", "", ""])],
)
def test_a_column_that_joins_enterprises_withholds_the_release(secret, owners, company):
    assert is_withheld(read_inputs(census(secret, owners, parent=company), T))
    append(secret / "makeuse.toml", '[reading]\nignored_columns = ["parent"]\n')
    assert kinds_in(read_inputs(secret, T)) == []


def test_a_plant_under_two_spellings_is_one_contributor(secret):
    found = read_inputs(census(secret, [""] * 3, ["mill 3", "Mill 3 (revised)", "mill 4"]), T)
    assert owners_in(found) == ["mill 3", "mill 3", ""]


@pytest.mark.parametrize(
    ("owners", "waivers", "applied"),
    [
        (["Acme Ltd", "ACME LIMITED"], "acme ltd.", ["Acme Ltd"]),
        (["Acme Ltd", "Acme Inc"], "Acme Ltd", []),
        (["Acme Ltd", "Acme Inc"], "Acme Inc\nAcme Ltd", ["Acme Ltd"]),
        (["012", "12"], "012", []),
    ],
)
def test_a_pool_is_waived_only_if_all_its_names_are(secret, owners, waivers, applied):
    found = read_inputs(write(census(secret, owners), {HERE + "waivers.csv": f"enterprise\n{waivers}\n"}), T)
    assert found.extract("waivers")["enterprise"].tolist() == applied
    assert ("doubtful_waiver" in kinds_in(found)) == (not applied)


def test_a_hidden_cell_follows_its_enterprise_into_the_pool(secret):
    write(census(secret, ["Acme", "ACME"]), {HERE + "hidden_cells.csv": "table,row,column,enterprise\nuse,04,X,ACME\n"})
    assert read_inputs(secret, T).extract("hidden_cells")["enterprise"].tolist() == ["Acme"]


@pytest.mark.parametrize(
    ("heading", "against", "harmless"),
    [
        ("agreed", "no", "yes"),
        ("signed", "", "2001-03-04"),
        ("status", "refused", "granted"),
        ("status", "asked", "signed"),
        ("expires", "2019-12-31", "2999-12-31"),
        ("valid until", "1999", ""),
        ("withdrawn", "2001-05-01", "no"),
        ("year", "1998", "2000"),
        ("scope", "shipments", "all"),
        ("notes", '"withdrawn in May, do not publish"', "letter no. 12; no objection; holds until revoked"),
        ("remarque", "refusé", "lettre du 3 mai"),
    ],
)
def test_a_doubtful_waiver_is_not_applied(secret, heading, against, harmless):
    write(secret, {HERE + "waivers.csv": f"enterprise,{heading}\nAcme,{against}\nApex,{harmless}\nACME,{harmless}\n"})
    found = read_inputs(secret, T)
    assert found.extract("waivers")["enterprise"].tolist() == ["Apex"]
    assert kinds_in(found) == ["doubtful_waiver"]


@pytest.mark.parametrize(
    ("title", "applied"),
    [
        ("Firms that REFUSED", []),
        ("# Acme withdrew in May", ["Apex"]),
        *((title, ["Acme", "Apex"]) for title in ("Firms that agreed", "CONFIDENTIAL", "For internal use only")),
    ],
)
def test_a_title_can_put_waivers_in_doubt(secret, title, applied):
    write(secret, {HERE + "waivers.csv": f"{title}\nenterprise\nAcme\nApex\n"})
    assert read_inputs(secret, T).extract("waivers")["enterprise"].tolist() == applied


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(
    ("heading", "flag", "clear"),
    [
        ("confidential", "yes", "no"),
        ("CONF_STATUS", "C", "F"),
        ("publish", "no", "yes"),
        ("notes", "do not publish", "not confidential"),
    ],
)
def test_a_figure_marked_confidential_withholds_the_release_until_it_is_listed(secret, heading, flag, clear):
    use = f"input,purchaser,value,{heading}\n04,X,200,"
    assert kinds_in(read_inputs(write(secret, {HERE + "use.csv": use + clear}), T)) == []
    found = read_inputs(write(secret, {HERE + "use.csv": use + flag}), T)
    assert is_withheld(found)
    assert "`hidden_cells`" in found.findings[0].message
    assert is_withheld(read_inputs(write(secret, {HERE + "hidden_cells.csv": "table,row,column\nuse,05,X\n"}), T))
    assert kinds_in(read_inputs(write(secret, {HERE + "hidden_cells.csv": "table,row,column\nuse,04,\n"}), T)) == []


@pytest.mark.thorough
def test_through_a_build_a_misspelt_owner_who_refused_is_hidden_and_a_doubt_withholds(secret):
    def shown():
        built(secret)
        make = pd.read_parquet(secret / "public/T/2000/detail/make.parquet")
        return make.loc[(make["industry"] == "M") & (make["commodity"] == "02"), "value"].notna().item()

    write(census(secret, ["Acme", "ACME", "acme", "Acme."]), {HERE + "waivers.csv": "enterprise,agreed\nacme,yes\n"})
    assert shown()
    write(secret, {HERE + "waivers.csv": "enterprise,agreed\nacme,no\n"})
    assert not shown()
    built(census(secret, ["Acme", "", "", ""]))
    assert not list(secret.glob("public/**/*.parquet"))
