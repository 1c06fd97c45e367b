"""Plant gross errors in simulated economies, and count those that a build warns about.

Usage: python benchmarks/planted_faults.py [SEEDS]

Each seed is a simulated economy of 20 industries and 40 commodities, whose extracts have ordinary measurement errors.
It is compiled twice over: with its imports reported, and with them as residuals beside a reference that has imports.
One fault is planted at a time. A wrong figure is drawn at random from those whose error is at least 0.5% of GDP.
A fault is `named` if a warning holds its code or file, and `located` if one gives the file and line of a wrong figure.
With MAKEUSE_SHARED set, the warnings of the reference projects, which have no planted faults, are counted too.
"""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from makeuse.compilation.chain import compile_inputs
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.errors import RefusalError
from makeuse.core.findings import findings_table, rated
from makeuse.core.partitions import Partition
from makeuse.examples.random_parts import noise
from makeuse.examples.simulated_project import Shape, write_economy
from makeuse.files.project_files import list_partitions

YEAR = "R01/2015"
GROSS = 0.005
CLEAN = ("tiny", "us-1997", "uk-2019", "us-2017-suppressed", "us-2018-update", "us-2017-census")
# What a warning must hold to name the fault, and to locate it.
Clues = tuple[str, str] | None


def wrong_figure(extract: str, times: float, folder: Path, random: np.random.Generator, gdp: float) -> Clues:
    path = folder / f"{extract}.csv"
    rows = pd.read_csv(path, keep_default_na=False)
    column = "average" if extract == "famex" else "value"
    money = rows[column] * (pd.read_csv(folder / "households.csv")["families"][0] / 1000 if extract == "famex" else 1)
    gross = rows.index[(money * (times - 1)).abs() >= GROSS * gdp]
    if gross.empty:
        return None
    row = random.choice(gross)
    rows.loc[row, column] *= times
    rows.to_csv(path, index=False)
    codes = [rows.at[row, name] for name in ("industry", "item", "input", "column") if name in rows]
    return "|".join(codes), rf"{extract}\.csv, lines? (\d+, )*{row + 2}\b"


def wrong_unit(extract: str, times: float, folder: Path, *_: object) -> Clues:
    rows = pd.read_csv(folder / f"{extract}.csv", keep_default_na=False)
    rows["average" if "average" in rows else "value"] *= times
    rows.to_csv(folder / f"{extract}.csv", index=False)
    return rf"{extract}\.csv", ""


def no_margins(folder: Path, *_: object) -> Clues:
    (folder / "margins.csv").unlink()
    return "`margins`", ""


def no_census(folder: Path, *_: object) -> Clues:
    """Its industries are not in `outputs` either, as then the reference would rightly stand in for it."""
    industries = pd.read_csv(folder / "manufactures.csv")["industry"].unique()
    outputs = pd.read_csv(folder / "outputs.csv")
    outputs[~outputs["industry"].isin(industries)].to_csv(folder / "outputs.csv", index=False)
    (folder / "manufactures.csv").unlink()
    return "|".join(industries), ""


def no_exports(folder: Path, *_: object) -> Clues:
    use = pd.read_csv(folder / "use.csv")
    use[use["purchaser"] != "EXPORTS"].to_csv(folder / "use.csv", index=False)
    return "any exports", ""


FAULTS: dict[str, list[Callable[..., Clues]]] = {
    "A digit too many": [partial(wrong_figure, name, 10) for name in ("manufactures", "famex", "use", "outputs")],
    "A digit too few": [partial(wrong_figure, name, 0.1) for name in ("manufactures", "use", "outputs", "controls")],
    "One figure in another unit": [partial(wrong_figure, name, 1000) for name in ("manufactures", "famex")],
    "A sign reversed": [partial(wrong_figure, name, -1) for name in ("manufactures", "use")],
    "An extract in another unit": [
        partial(wrong_unit, name, times) for name, times in (("use", 1000), ("census_income", 0.001), ("outputs", 1000))
    ],
    "No census, margins or exports": [no_census, no_margins, no_exports],
}


def with_residual_imports(root: Path, random: np.random.Generator) -> None:
    folder = root / "extracts" / YEAR
    use, reference = pd.read_csv(folder / "use.csv"), pd.read_csv(folder / "reference_use.csv")
    imports = use[use["purchaser"] == "IMPORTS"].drop(columns="alterability")
    imports["value"] = (imports["value"] * noise(random, 0.15, len(imports))).round(1)
    pd.concat([reference, imports]).to_csv(folder / "reference_use.csv", index=False)
    use.drop(imports.index).to_csv(folder / "use.csv", index=False)


def warnings_of(root: Path, partition: Partition) -> tuple[pd.DataFrame, bool]:
    """The warnings, and whether the build was refused. Those of a refused build are the ones before balancing."""
    findings, gdp, refused = (), 0.0, False
    try:
        inputs = load_inputs(root, partition)
        try:
            compiled = compile_inputs(inputs)
            findings, gdp = compiled.findings, compiled.accounts.gdp["income"]
        except RefusalError:
            findings, refused = compile_inputs(inputs, until="gaps").findings, True
    except RefusalError:
        refused = True
    table = rated(findings_table(findings), gdp)
    # The simulation deals purchases to plants at random, and the edit rules rightly find some of those impossible.
    return table[(table["severity"] == "warning") & (table["kind"] != "doubtful_return")], refused


def trials(scratch: Path, seed: int, imports: str) -> Iterator[dict[str, object]]:
    clean, root, partition = scratch / f"{seed} {imports}", scratch / "faulty", Partition("R01", 2015)
    random = np.random.default_rng(seed)
    write_economy(clean, Shape(seed=seed))
    if imports == "residual":
        with_residual_imports(clean, random)
    true = pd.read_csv(clean / "truth" / YEAR / "use_purchasers.csv")
    gdp = true.loc[~true["purchaser"].str.fullmatch(r"I\d+"), "value"].sum()
    usual, refused = warnings_of(clean, partition)
    yield {"imports": imports, "fault": "None", "warned": len(usual) > 0 or refused, "refused": refused}
    for fault, plant in ((fault, plant) for fault, plants in FAULTS.items() for plant in plants):
        shutil.rmtree(root, ignore_errors=True)
        shutil.copytree(clean, root)
        if clues := plant(root / "extracts" / YEAR, random, gdp):
            warnings, refused = warnings_of(root, partition)
            new = warnings[~(warnings["kind"] + warnings["code"]).isin(usual["kind"] + usual["code"])]
            text = " ".join(new["code"] + " " + new["message"])
            named, located = (bool(re.search(clue, text)) if clue else np.nan for clue in clues)
            outcome = {"warned": len(new) > 0 or refused, "named": named, "located": located, "refused": refused}
            yield {"imports": imports, "fault": fault, **outcome}


def main(seeds: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        runs = [(seed, imports) for seed in range(seeds) for imports in ("reported", "residual")]
        results = pd.DataFrame([trial for run in runs for trial in trials(Path(scratch), *run)])
    shares = results.set_index(["imports", "fault"]).astype(float)
    for by, rows in ((["fault"], shares), (["imports"], shares.drop("None", level="fault"))):
        groups = rows.groupby(by, sort=False)
        print(groups.mean().assign(trials=groups.size()).to_string(float_format="{:.0%}".format, na_rep=""), "\n")
    for name in CLEAN if "MAKEUSE_SHARED" in os.environ else ():
        root = Path(os.environ["MAKEUSE_SHARED"]) / "projects" / name
        warnings, refused = warnings_of(root, list_partitions(root)[0])
        print(name, "was refused" if refused else warnings["kind"].value_counts().to_dict())


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10)
