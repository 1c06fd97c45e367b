"""A nation less its regions, tried by a reader who has only the released files. The censuses are simulated."""

import shutil

import numpy as np
import pandas as pd
import pytest
from disclosure.census import RETURN, RULES, crowded_returns, final_demand, project, published
from disclosure.joint_reader import JointReader
from support import makeuse, write

from makeuse.core.settings.disclosure_settings import Confidentiality
from makeuse.disclosure.joint_findings import of_other_audits
from makeuse.disclosure.national_remainder import national_returns, remainder
from makeuse.disclosure.pattern_audit import PatternAudit
from makeuse.disclosure.primary_suppression import DisclosurePolicy
from makeuse.disclosure.protection import Pattern, protect_stack, sensitive_in
from makeuse.disclosure.public_tables import at_producers_prices
from makeuse.disclosure.table_stack import StackedTable, TableStack
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.freshness import stale_years
from makeuse.warehouse.versions import restore

REGIONS = {name: crowded_returns(seed, 3, 4, 2, name) for seed, name in enumerate("AB")}
NATIONAL = '[regions]\nnational = "N"'
QUICK = RULES | {"advice_trials": 0}


def country(root, regions, settings=NATIONAL):
    """The nation has its own extracts, with the same plants, and is exactly the sum of the regions."""
    finals = {name: pd.Series(final_demand(returns)) for name, returns in regions.items()}
    finals["N"] = pd.concat(finals.values()).groupby(level=[0, 1]).sum().round(2)
    regions = regions | {"N": pd.concat(regions.values())}
    project(root, regions["N"], {}, rules=QUICK, levels=False, settings=settings)
    shutil.rmtree(root / "extracts/R")
    for name, returns in regions.items():
        use = finals[name].rename_axis(["input", "purchaser"]).rename("value").to_csv()
        files = {"manufactures.csv": returns.to_csv(index=False), "use.csv": use}
        write(root / f"extracts/{name}/2000", files)
    return root


def narrowed(root):
    reader = JointReader({name: root / f"public/{name}/2000" for name in "ABN"}).knows_the_sum("N", "AB")
    found = [reader.narrowed(name, returns, RULES) for name, returns in REGIONS.items()]
    assert all(tried >= 2 for _, tried in found)
    return [cell for cells, _ in found for cell in cells]


def in_public(root):
    return sorted(path.parent.name for path in root.glob("public/*/2000"))


@pytest.fixture(scope="module")
def together(tmp_path_factory):
    root = country(tmp_path_factory.mktemp("country"), REGIONS)
    for name in "ANB":
        published(root, name)
    return root


def test_the_nation_less_its_regions_narrows_nothing(together):
    assert in_public(together) == ["A", "B", "N"]
    assert stale_years(together) == []
    assert narrowed(together) == []


@pytest.mark.thorough
def test_protected_apart_they_give_cells_away_and_release_refuses_them(tmp_path):
    root = country(tmp_path, REGIONS, settings="")
    for name in "ABN":
        published(root, name)
    assert narrowed(root)
    result = makeuse("release", root)
    assert (result.status, 'national = "N"' in result.err) == (1, True)
    assert not (root / "warehouse/released").exists()


@pytest.mark.thorough
def test_a_region_that_is_rebuilt_alone_takes_out_what_no_longer_fits_it(together, tmp_path):
    root = shutil.copytree(together, tmp_path / "copy")
    write(root, {"extracts/A/2000/waivers.csv": "\n".join(["enterprise", *REGIONS["A"]["enterprise"].unique()])})
    published(root, "A")
    assert in_public(root) != ["A", "B", "N"]
    assert "A" in in_public(root)
    assert [partition.region for partition in stale_years(root)] == ["B", "N"]
    assert makeuse("release", root).status == 1
    assert "not in public/: it was not audited with today's A 2000" in makeuse("history", root).out

    restore(root, open_build(root, "A", 2000, 1))
    assert narrowed(root) == []


def plant(enterprise, industry, made):
    rows = [("shipments", item, value) for item, value in made.items()] + [("purchases", "W", sum(made.values()))]
    return pd.DataFrame([(enterprise, enterprise, industry, *row) for row in rows], columns=RETURN)


def tables_of(codes, plants):
    """Accounts and returns by cell, without a build. Households buy all that is made."""
    returns = pd.concat(plants)
    made = returns["flow"] == "shipments"
    cells = returns.assign(
        table_name=np.where(made, "make", "use"),
        row=returns["industry"].where(made, returns["item"]),
        col=returns["item"].where(made, returns["industry"]),
        value=returns["value"].astype(float),
    )[["enterprise", "industry", "table_name", "row", "col", "value"]]
    sums = cells.groupby(["table_name", "row", "col"])["value"].sum()
    make = sums["make"].unstack().reindex(index=codes.industries.index, columns=codes.commodities.index).fillna(0.0)
    use = sums["use"].unstack().reindex(index=codes.inputs, columns=codes.purchasers).fillna(0.0)
    use.loc[make.columns, "C"] = make.sum()
    return at_producers_prices(codes, make, use), cells


def crowd(region, skip=()):
    """Five like plants in each of three industries, which make every commodity but in the cells to `skip`."""
    return [
        plant(f"{region}-{i}-{k}", f"I{i}", {f"c{c}": 100 for c in range(3) if (i, c) not in skip})
        for i in range(3)
        for k in range(5)
    ]


def stack_of(codes, regions, national=None, own_returns=True):
    policy = DisclosurePolicy(Confidentiality())
    parts = [tables_of(codes, plants) for plants in regions]
    accounts, returns = tables_of(codes, national or [each for plants in regions for each in plants])
    regional = [own for _, own in parts]
    returns = national_returns(returns if own_returns else returns.iloc[:0], regional)
    tables = [
        StackedTable(a, sensitive_in(a, r, policy), f"T{k}") for k, (a, r) in enumerate([(accounts, returns), *parts])
    ]
    rest = remainder(tables[0], returns, [own for own, _ in parts], regional)
    return TableStack(tables + [rest] * bool(rest))


def hides(pattern, table):
    """Whether one table of the stack hides what I0 makes of c1."""
    accounts = pattern.tables[table].release["detail"].accounts
    return bool(np.isnan(accounts.make.at["I0", "c1"]))


def passes(pattern):
    audit = PatternAudit(pattern)
    return not any(audit.rows(table)["shortfall"].any() for table in range(len(pattern.tables)))


@pytest.fixture(scope="module")
def codes(together):
    return open_build(together, "A", 2000).classifications


@pytest.mark.parametrize("own_returns", [True, False])
def test_an_enterprise_in_three_regions_is_one_contributor_to_the_nation(codes, own_returns):
    spellings = ["Acme Ltd"] * 3 if own_returns else ["Acme Ltd", "ACME", "Acme Limited"]
    regions = [[*crowd(r, [(0, 1)]), plant(name, "I0", {"c1": 60})] for r, name in zip("ABC", spellings, strict=True)]
    pattern = protect_stack(stack_of(codes, regions, own_returns=own_returns))
    assert (
        pattern.tables[0].hidden_places.set_index(["table_name", "row", "col"])["rule"]["make", "I0", "c1"] == "count"
    )
    assert passes(pattern)


@pytest.mark.thorough
def test_an_enterprise_in_two_regions_is_no_cover_for_itself(codes):
    def pattern_for(*names):
        lone = [[*crowd(r, [(0, 1)]), plant(name, "I0", {"c1": 60})] for r, name in zip("ABC", names, strict=True)]
        return protect_stack(stack_of(codes, [*lone, crowd("D")]))

    three, one = pattern_for("Acme", "Bolt", "Crane"), pattern_for("Acme", "ACME Ltd", "Acme")
    assert not (hides(three, 0) or hides(three, 4))
    # The nation less D would be Acme's shipments.
    assert hides(one, 0) or hides(one, 4)
    assert passes(one)


def test_a_region_that_is_missing_is_not_given_away_as_the_remainder(codes):
    regions = [crowd("A"), crowd("B")]
    island = [*crowd("Z", [(0, 1)]), plant("Lone", "I0", {"c1": 60})]
    pattern = protect_stack(stack_of(codes, regions, national=[*regions[0], *regions[1], *island]))
    assert not any(part.numbers.protection.any() for part in pattern.stack.parts[:3])
    assert any(hides(pattern, table) for table in range(3))
    assert passes(pattern)


def test_the_joint_audit_fails_patterns_that_are_each_safe_alone(codes):
    stack = stack_of(codes, [[*crowd("A", [(0, 1)]), plant("Lone", "I0", {"c1": 60})], crowd("B")])
    alone = [protect_stack(TableStack([table])) for table in stack.tables]
    assert all(map(passes, alone))
    assert not passes(Pattern(stack, stack.by_number(each.hidden for each in alone)))


def test_a_figure_hidden_for_another_release_takes_a_partner_where_the_tables_add_up(codes):
    stack = stack_of(codes, [crowd("A"), [*crowd("B"), *crowd("C")]])
    in_nation, in_a, in_b = (cells[:1] for cells in stack.cells)
    assert stack.partners(in_a, 1.0).tolist() == in_nation.tolist()
    assert stack.partners(in_nation, 1.0).tolist() == in_b.tolist()
    # This plant is in the nation and in no region.
    more = [*crowd("A"), *crowd("B"), *crowd("C"), plant("Z", "I0", {"c0": 75})]
    assert stack_of(codes, [crowd("A"), [*crowd("B"), *crowd("C")]], more).partners(in_a, 1.0).tolist() == []


def test_a_failed_audit_in_one_region_withholds_the_others(codes):
    stack = stack_of(codes, [[*crowd("A", [(0, 1)]), plant("Lone", "I0", {"c1": 60})], crowd("B")])
    audit = PatternAudit(Pattern(stack, stack.protection > 0))
    rows = [audit.rows(table) for table in range(3)]
    # The nation fails too, since its figure less the other region's is the hidden cell.
    assert {f.code: f.kind for f in of_other_audits(stack, rows, 2)} == dict.fromkeys(
        ["T0", "T1"], "withheld_with_region"
    )
    assert [finding.code for finding in of_other_audits(stack, rows, 1)] == ["T0"]
