"""All interregional multipliers of 13 simulated regions x 234 industries x 492 commodities, beside pymrio.

Usage: python benchmarks/interregional_speed.py

pymrio is handed the equivalent square system of 3,042 sectors ready made, with one stressor for each indicator in
each region, so both give effects by region. makeuse is timed from the coefficients that this system was made of,
with no inverse known, and again from the Make and Use tables.
Each contestant has a process of its own and one thread. Times are the best of three, but for calc_all and the
first shock; memory is the whole process's.
"""

import multiprocessing
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
from reading_speed import peak_megabytes

from makeuse.compilation.chain import compile_project
from makeuse.core.schemas.model_tables import SHOCK
from makeuse.examples.simulated_project import Shape, write_economy
from makeuse.models.interregional.economies import Economies, Economy
from makeuse.models.interregional.interregional_model import interregional_model
from makeuse.models.interregional.regional_impacts import run_shock
from makeuse.models.interregional.regional_multipliers import multipliers
from makeuse.models.interregional.trade import reconcile_trade
from makeuse.models.national.households import Households
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.shocks import shock_from_rows
from makeuse.models.national.stored_models import given_rows

SHAPE = Shape(234, 492, regions=13)


def prepare(folder: Path) -> None:
    write_economy(folder / "project", SHAPE)
    members = {}
    for region in SHAPE.region_codes:
        built = compile_project(folder / "project", region)
        members[region] = Economy(built.accounts, built.inputs.extract("satellites"), built.inputs.extract("trade"))
    economies = Economies(built.inputs.settings, members)
    trade = reconcile_trade(replace(economies)).table
    (folder / "makeuse").write_bytes(pickle.dumps((economies, trade)))
    (folder / "pymrio").write_bytes(pickle.dumps(square_system(economies, trade)))


def square_system(economies: Economies, trade: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Z, Y and F, from A = D(I - lambda)RB."""
    model = interregional_model(economies, trade)
    owns = list(model.models.values())
    asked = model.inputs.asked.copy()
    for k, own in enumerate(owns):
        asked[:, k, k] += own.leakages.domestic("industries").to_numpy()
    a = np.block(
        [
            [(d * asked[:, origin, to]) @ b for to, b in enumerate(model.technologies)]
            for origin, d in enumerate(model.market_shares)
        ]
    )
    output = pd.concat({region: own.output for region, own in model.models.items()}, names=["region", "sector"])
    z = pd.DataFrame(a * output.to_numpy(), output.index, output.index)
    final = (output - z.sum(axis=1)).rename_axis(["region", "sector"])
    y = pd.concat({(r, "final"): final.where(final.index.get_level_values(0) == r, 0.0) for r in model.regions}, axis=1)
    rates = pd.concat({r: pd.concat({r: own}, axis=1) for r, own in model.rates.items()}, names=["place", "indicator"])
    return z, y.rename_axis(columns=["region", "category"]), rates.reindex(columns=output.index).fillna(0.0) * output


def best(work: Callable[[], Any], tries: int = 3) -> tuple[float, Any]:
    times = []
    for _ in range(tries):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def timed_multipliers(economies: Economies, trade: pd.DataFrame) -> tuple[float, float, pd.DataFrame]:
    start = time.process_time()
    model = interregional_model(replace(economies), trade)
    _ = model.rates, model.market_shares
    ready = time.process_time()
    table = multipliers(model)
    return time.process_time() - ready, time.process_time() - start, table


def with_makeuse(folder: Path) -> tuple[dict[str, float], float, np.ndarray]:
    economies, trade = pickle.loads((folder / "makeuse").read_bytes())
    parts = [timed_multipliers(economies, trade) for _ in range(3)]
    model, region = interregional_model(economies, trade), economies.regions[0]
    table = parts[0][2]
    models = NationalModels(
        economies.settings, model.models[region], economies.members[region].satellites, Households()
    )
    rows, file = given_rows(dict.fromkeys(SHAPE.commodity_codes[::10], 100.0), SHOCK, models, [])
    start = time.process_time()
    run_shock(model, region, shock_from_rows(models, rows, "open", "producers", file))
    first = time.process_time() - start
    later, _ = best(lambda: run_shock(model, region, shock_from_rows(models, rows, "open", "producers", file)))
    times = {
        "multipliers, from coefficients": min(part[0] for part in parts),
        "multipliers, from tables": min(part[1] for part in parts),
        "first shock": first,
        "each later shock": later,
    }
    return times, peak_megabytes(), table.loc[table["indicator"] == "gdp", ["within_region", "total"]].to_numpy()


def with_pymrio(folder: Path) -> tuple[dict[str, float], float, np.ndarray]:
    import pymrio

    z, y, f = pickle.loads((folder / "pymrio").read_bytes())

    def least() -> pd.DataFrame:
        x = pymrio.calc_x(z, y)
        return pymrio.calc_M(pymrio.calc_S(f, x), pymrio.calc_L(pymrio.calc_A(z, x)))

    def usual() -> None:
        pymrio.IOSystem(Z=z, Y=y, effects={"name": "effects", "F": f}).calc_all()

    seconds, found = best(least)
    memory, gdp = peak_megabytes(), found.xs("gdp", level="indicator")
    within = np.concatenate([gdp.loc[region, region] for region in gdp.index])
    times = {"calc_A, calc_L, calc_S, calc_M": seconds, "calc_all": best(usual, 1)[0]}
    return times, memory, np.column_stack([within, gdp.sum()])


def apart(work: Callable[[Path], Any], folder: Path) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, (folder,))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        apart(prepare, Path(name))
        ours, theirs = apart(with_makeuse, Path(name)), apart(with_pymrio, Path(name))
    print(f"{'simulated, 13 x 234 x 492':<42} {'CPU s':>6} {'peak MB':>8}")
    for tool, (times, memory, _) in (("makeuse", ours), ("pymrio", theirs)):
        for k, (task, seconds) in enumerate(times.items()):
            print(f"{tool + ': ' + task:<42} {seconds:>6.2f} {'' if k else f'{memory:.0f}':>8}")
    for task, seconds in theirs[0].items():
        bare, whole = (seconds / ours[0][f"multipliers, from {start}"] for start in ("coefficients", "tables"))
        print(f"Against {task}: {bare:.1f} times as fast from coefficients, {whole:.1f} times from tables.")
    print(f"GDP multipliers differ by at most {(gap := np.abs(ours[2] - theirs[2]).max()):.1e}.")
    sys.exit(0 if gap < 1e-8 else 1)


if __name__ == "__main__":
    main()
