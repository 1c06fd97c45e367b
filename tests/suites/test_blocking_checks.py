"""Every blocking check is broken through a whole build, by a fault in the work that it measures.

Most faults are slips of half a millionth, so that a tolerance loosened to a millionth fails here too.
"""

import shutil
from dataclasses import dataclass, replace
from functools import cache
from pkgutil import resolve_name

import diaries
import numpy as np
import pandas as pd
import pytest
import vatland
from disclosure import census
from in_process import built
from models.interregional.world import world, write_project
from small import small
from support import DATA, makeuse, write
from years import add_year, economy, level, project

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.core.stages import run_stages
from makeuse.models.interregional.economies import Economy
from makeuse.stage_lists import BUILD_STAGES, YEAR_STAGES
from makeuse.warehouse.staging import Run

SLIP = 1 + 5e-7


def surveyed(root):
    shutil.copytree(DATA / "tiny", root)
    lock = "table,row,column,action,value,reason,author\nuse,04,X,lock,,customs records,analyst\n"
    write(root, {"adjustments/T/2000.csv": lock})


def framed(root):
    """Plant e1 reports in dollars, and e3 not at all."""
    shutil.copytree(DATA / "tiny", root)
    path = root / "extracts/T/2000/manufactures.csv"
    rows = pd.read_csv(path, dtype={"item": str})
    rows.assign(value=rows["value"].mask(rows["establishment"] == "e1", rows["value"] * 1000)).to_csv(path, index=False)
    write(root, {"extracts/T/2000/frame.csv": "establishment,industry,size\ne1,M,600\ne2,M,400\ne3,M,50\n"})


def described(root):
    shutil.copytree(DATA / "tiny", root)
    (root / "extracts/T/2000/manufactures.csv").rename(root / "extracts/T/2000/raw.csv")
    roles = "".join(f'{role} = "{role}"\n' for role in ("establishment", "industry", "flow", "item", "value"))
    write(root, {"surveys/plants.toml": f'scale = 1000\nfiles.all.path = "raw.csv"\n[columns]\n{roles}'})


def expecting(root):
    shutil.copytree(DATA / "tiny", root)
    rows = "table,column,where,expect,min,max,severity,reason\ngdp,,,between,2037.2,2037.2,blocking,by hand\n"
    write(root, {"expectations/office.csv": rows})


def importing(root):
    small(root)
    write(root, {"extracts/R/2000/imported_use.csv": "input,purchaser,value\na,A,10\na,B,120\n"})


def deflated(root):
    project(root, "[prices]\nbase_year = 2000\n")
    add_year(root, 2000, economy(), level(100))
    add_year(root, 2001, economy(times=1.2), level(110))
    built(root, year=2000)


def taxed(root):
    vatland.project(root, margin_totals=["VAT,,474"])


def given(root):
    deflated(root)
    write(root, {"extracts/R/2001/use_previous_prices.csv": "input,purchaser,value\na,C,1030.123456789\n"})


def confidential(root):
    census.project(root, census.random_returns(5, 3, 4))


def regions(root):
    known = world(4, regions=2)
    members = known.members | {"N": Economy(known.nation(), pd.DataFrame())}
    write_project(root, members, '[regions]\nnational = "N"\n')
    for region in members:
        built(root, region)


def build(kind, root):
    """The outcomes of the last job that this kind of project needs."""
    if kind is regions:
        return run_stages(YEAR_STAGES, Run(root, Partition(ALL_REGIONS, 2000)), {}, YEAR_STAGES[-1].name)
    return built(root, year=2001 if kind in (deflated, given) else None).outcomes


@dataclass(frozen=True)
class Fault:
    """`change` spoils what the function `target` returns, and `line` is one that the refusal must name."""

    kind: object
    target: str
    change: object
    line: str

    def inject(self, monkeypatch):
        owner, name = f"makeuse.{self.target}".rsplit(".", 1)
        sound = getattr(resolve_name(owner), name)
        monkeypatch.setattr(resolve_name(owner), name, lambda *args, **options: self.change(sound(*args, **options)))


def slipped(rows, column="value", **where):
    chosen = (rows[list(where)] == pd.Series(where)).all(axis=1)
    return rows.assign(**{column: rows[column].mask(chosen, rows[column] * SLIP)})


def solved(factor):
    """The balancer's answer, with each cell times a factor that depends on its labels."""
    return lambda found: replace(found, values=found.values * [factor(*cell) for cell in found.values.index])


def of_accounts(**changes):
    return lambda accounts: replace(accounts, **{name: how(getattr(accounts, name)) for name, how in changes.items()})


def of_value(change):
    return lambda outcome: replace(outcome, value=change(outcome.value))


def row_slipped(code):
    return lambda table: table.mul(np.where(table.index == code, SLIP, 1.0), axis=0)


def infinite_output(inputs):
    """As if the reader had let it through."""
    return replace(inputs, extracts={**inputs.extracts, "outputs": inputs.extract("outputs").assign(value=np.inf)})


SOLVER = "compilation.balance.solve"
FINISHED = "compilation.valuation.producers_prices.Accounts"
BASIC = "compilation.valuation.basic_prices"
DEFLATED = "models.volumes.revaluation.deflate"
NATIONAL = "models.national"
JOINED = "models.interregional"

MORE_OUTPUT = solved(lambda table, *_: SLIP if table == "make" else 1.0)
MORE_WAGES = solved(lambda _, row, __: SLIP if row == "W" else 1.0)
ALL_LARGER = solved(lambda *_: SLIP)  # Every identity still holds.

FAULTS = {
    "extracts_valid": Fault(
        surveyed, "compilation.previous_year.read_inputs", infinite_output, "outputs.csv, line 2, column value"
    ),
    "survey_files_conserved": Fault(
        described,
        "files.described.business_figures._lines",
        lambda rows: slipped(rows, "value", item="raw cod"),
        "plants / purchases / raw cod",
    ),
    "surveys_conserved": Fault(
        surveyed,
        "surveys.survey_totals.item_shares",
        lambda split: (slipped(split[0], "share", item="fillets"), split[1]),
        "manufactures / M / shipments",
    ),
    "edits_accounted": Fault(
        framed,
        "surveys.editing.change_record._changes",
        lambda rows: slipped(rows, "used", flow="purchases"),
        "M / purchases",
    ),
    "weights_calibrated": Fault(
        framed,
        "surveys.weighting.final_weights.raising_factors",
        lambda factors: factors.assign(calibration=factors["calibration"] * SLIP),
        "M",
    ),
    "cells_traced": Fault(
        framed, "surveys.survey_totals._item_cells", lambda rows: slipped(rows, "share", row="01"), "use / 01 / M"
    ),
    "surveys_conserved famex": Fault(
        surveyed,
        "surveys.family_spending.item_shares",
        lambda split: (slipped(split[0], "share", item="groceries"), split[1]),
        "famex / low",
    ),
    "purchases_conserved": Fault(
        diaries.project,
        "surveys.microdata.household_estimates.annual_purchases",
        lambda annual: replace(annual, amounts=slipped(annual.amounts, "annual", item="rent")),
        "diary / weighted",
    ),
    "purchases_conserved read": Fault(
        diaries.project,
        "files.described.purchase_rows.purchases_of",
        lambda rows: slipped(rows, "reported", item="rent"),
        "diary / as read",
    ),
    "supply_equals_use": Fault(surveyed, SOLVER, MORE_OUTPUT, "02"),
    "output_equals_inputs": Fault(surveyed, SOLVER, MORE_WAGES, "M"),
    "income_equals_expenditure": Fault(surveyed, SOLVER, MORE_WAGES, "GDP"),
    "binding_controls_met": Fault(surveyed, SOLVER, ALL_LARGER, "output of F"),
    "locked_cells_kept": Fault(surveyed, SOLVER, ALL_LARGER, "use / 04 / X"),
    "purchasers_equal_producers_plus_margins": Fault(
        surveyed, FINISHED, of_accounts(margins=lambda rows: slipped(rows, purchaser="PE")), "02 / PE"
    ),
    "margins_removed_equal_received": Fault(
        surveyed, FINISHED, of_accounts(margins=lambda rows: slipped(rows, margin="trade")), "03"
    ),
    "margin_totals_met": Fault(
        taxed,
        "compilation.valuation.binding_margins._held_as_amounts",
        lambda found: replace(
            found, valued=replace(found.valued, rates=slipped(found.valued.rates, "amount", margin="VAT"))
        ),
        "total of margin VAT",
    ),
    "supply_table_equals_use": Fault(
        surveyed, f"{BASIC}._supply", lambda rows: slipped(rows, "output", commodity="02"), "02 / parts"
    ),
    "layers_add_up": Fault(
        surveyed, f"{BASIC}._side_by_side", lambda rows: slipped(rows, "at_basic_prices", commodity="02"), "02"
    ),
    "value_added_adds_up": Fault(surveyed, f"{BASIC}._value_added", lambda rows: slipped(rows, industry="M"), "GDP"),
    "market_shares_sum_to_one": Fault(surveyed, f"{NATIONAL}.open_model.market_shares", row_slipped("M"), "02"),
    "model_gives_base_year_output": Fault(surveyed, f"{NATIONAL}.open_model.leontief_inverse", row_slipped("F"), "F"),
    "demand_is_exhausted": Fault(surveyed, f"{NATIONAL}.multipliers.indicator_coefficients", row_slipped("gdp"), "S"),
    "closed_models_give_base_year": Fault(
        surveyed, f"{NATIONAL}.closed_model.leontief_inverse", row_slipped("low"), "closed_by_group / households low"
    ),
    "household_groups_add_up": Fault(
        surveyed,
        f"{NATIONAL}.model_outputs.prorated",
        lambda households: replace(households, spending=slipped(households.spending, group="low")),
        "spending / 02",
    ),
    "household_groups_add_up income": Fault(
        surveyed,
        f"{NATIONAL}.model_outputs.prorated",
        lambda households: replace(households, earnings=slipped(households.earnings, group="low")),
        "income / W",
    ),
    "domestic_plus_imported_equals_use": Fault(
        importing,
        f"{NATIONAL}.import_split.split_tables",
        lambda tables: tables | {"use_domestic": slipped(tables["use_domestic"], input="b", purchaser="C")},
        "output of b",
    ),
    "imported_uses_equal_imports": Fault(
        importing, f"{NATIONAL}.import_split.imports_by_shares", row_slipped("b"), "b"
    ),
    "given_imports_met": Fault(
        importing,
        f"{NATIONAL}.import_split.fitted_to_totals",
        lambda cells: cells + np.outer([1, 0, 0], [1, -1, 0, 0, 0, 0]) * 150 * (SLIP - 1),
        "a",
    ),
    "constant_supply_equals_use": Fault(deflated, DEFLATED, of_value(of_accounts(make=row_slipped("A"))), "a"),
    "constant_output_equals_inputs": Fault(deflated, DEFLATED, of_value(of_accounts(make=row_slipped("B"))), "B"),
    "constant_income_equals_expenditure": Fault(deflated, DEFLATED, of_value(of_accounts(use=row_slipped("W"))), "GDP"),
    "constant_purchasers_equal_producers_plus_margins": Fault(
        deflated, DEFLATED, of_value(of_accounts(use_purchasers=row_slipped("a"))), "a / C"
    ),
    "constant_margins_removed_equal_received": Fault(
        deflated, DEFLATED, of_value(of_accounts(margins=lambda rows: slipped(rows, margin="tax"))), "T"
    ),
    "constant_gdp_equals_value_added_plus_taxes": Fault(
        deflated,
        "models.volumes.constant_prices.volume_table",
        lambda rows: slipped(rows, "constant", measure="value_added"),
        "GDP",
    ),
    "previous_prices_kept": Fault(
        given,
        "models.volumes.revaluation.with_given",
        of_value(
            of_accounts(
                **dict.fromkeys(("make", "use", "use_purchasers"), lambda table: table * SLIP),
                margins=lambda rows: rows.assign(value=rows["value"] * SLIP),
            )
        ),
        "use_previous_prices / a / C",
    ),
    "disclosure_audit": Fault(
        confidential,
        "disclosure.joint_release.protect_stack",
        lambda pattern: replace(pattern, hidden=pattern.stack.protection > 0, shifts=()),
        "detail / make",
    ),
    "public_rounding": Fault(
        confidential,
        "disclosure.rounded_tables.controlled_rounding",
        lambda counts: counts + (np.arange(len(counts)) == 0),
        "supply and use",
    ),
    "public_tables_agree": Fault(
        confidential,
        "disclosure.further_tables._valuations",
        lambda found: ({path: table.fillna(1.0) for path, table in found[0].items()}, *found[1:]),
        "detail / hidden cells in use_purchasers",
    ),
    "own_blocking_expectations": Fault(
        expecting,
        "compilation.previous_year.read_inputs",
        lambda inputs: replace(inputs, extracts={**inputs.extracts, "outputs": slipped(inputs.extract("outputs"))}),
        "expectations/office.csv, line 2",
    ),
    "regions_add_up_to_nation": Fault(regions, f"{JOINED}.joint_balance.solve", ALL_LARGER, "make / i0 / c0"),
    "joint_tables_balance": Fault(
        regions,
        f"{JOINED}.joint_balance.solve",
        solved(lambda region, table, *_: SLIP if (region, table) == ("R1", "make") else 1.0),
        "R1 / industry / i0",
    ),
    "trade_shares_sum_to_one": Fault(
        regions,
        f"{JOINED}.interregional_model.sourcing",
        lambda shares: replace(shares, foreign_for_use=shares.foreign_for_use * SLIP),
        "R0 / c",
    ),
    "interregional_exports_equal_imports": Fault(
        regions,
        f"{JOINED}.interregional_model.sourcing",
        lambda shares: replace(shares, for_use=shares.for_use * SLIP),
        "R0 / c",
    ),
    "regions_give_base_year_output": Fault(
        regions, f"{JOINED}.block_solver.BlockSystem.solve", lambda found: [x * SLIP for x in found], "R1 / i0"
    ),
    "one_region_equals_national_model": Fault(
        regions, f"{JOINED}.interregional_model.indicator_coefficients", row_slipped("jobs"), "R0 / i0 / jobs"
    ),
    "closed_regions_give_base_year": Fault(
        regions, f"{JOINED}.closed_regions.leontief_inverse", lambda inverse: inverse * SLIP, "R1 / households"
    ),
    "interregional_demand_is_exhausted": Fault(
        regions,
        f"{JOINED}.regional_outputs.multipliers",
        lambda table: slipped(table, "total", region="R1", indicator="gdp"),
        "R1 / i0",
    ),
}
# Only a Dagster run asks Great Expectations for these.
SUITES = {"extracts_valid", "own_blocking_expectations"}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Each kind of project, published once without any fault."""

    @cache
    def published(kind):
        root = tmp_path_factory.mktemp(kind.__name__) / "project"
        kind(root)
        build(kind, root)
        return root

    return published


def publications(root):
    kept = ("warehouse/current", "warehouse/versions", "warehouse/interregional", "public")
    files = [root / "warehouse/makeuse.duckdb", *(path for folder in kept for path in (root / folder).rglob("*.*"))]
    return {path: path.read_bytes() for path in files}


def test_every_blocking_check_has_its_fault():
    specs = [check for stage in (*BUILD_STAGES, *YEAR_STAGES) for check in (*stage.checks, *stage.suites)]
    assert {name.split()[0] for name in FAULTS} == {spec.name for spec in specs if spec.blocking}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_named_by_its_check_and_nothing_is_published(name, sound, tmp_path, monkeypatch):
    fault, check = FAULTS[name], name.split()[0]
    root = shutil.copytree(sound(fault.kind), tmp_path / "project")
    before = publications(root)
    fault.inject(monkeypatch)
    if check in SUITES:
        result = makeuse("build", root, "--force")
        assert result.status == 1
        said = result.err
    else:
        with pytest.raises(RefusalError) as refusal:
            build(fault.kind, root)
        said = str(refusal.value)
    _, named, lines = said.partition(f"The check {check} failed on: ")
    assert named
    assert fault.line in lines.partition(". It requires")[0]
    assert publications(root) == before
