"""Write a symmetric table as a folder that `pymrio.load_all` reads. Parquet keeps the codes as text."""

import json
import tempfile
from pathlib import Path

import pandas as pd

from makeuse.core.errors import RefusalError
from makeuse.core.file_access import Access
from makeuse.models.national.symmetric_tables import ASSUMPTIONS, SymmetricTable


def symmetric_cells(table: SymmetricTable) -> pd.DataFrame:
    """One matrix: sectors, then imports and primary inputs, by sectors, then final demand."""
    leaked = table.imports.sum().to_frame("(imports and other supply)").T
    sales = pd.concat([table.intermediate, table.final], axis=1)
    rows = [sales, leaked, table.primary] if table.imports.to_numpy().any() else [sales, table.primary]
    return pd.concat(rows).rename_axis(index="code")


def write_pymrio(
    table: SymmetricTable, folder: Path, region: str, unit: str, name: str, access: Access | None = None
) -> None:
    """The folder appears whole or not at all, and never replaces one that has anything in it."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise RefusalError(f"{folder} already exists. Name a new or empty folder.")
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    count = len(table.output)
    sectors = pd.MultiIndex.from_product([[region], table.output.index], names=["region", "sector"])
    categories = pd.MultiIndex.from_product([[region], table.final.columns], names=["region", "category"])
    core = {
        "Z": pd.DataFrame(table.intermediate.to_numpy(), sectors, sectors),
        "Y": pd.DataFrame(table.final.to_numpy(), sectors, categories),
        "x": pd.DataFrame({"indout": table.output.to_numpy()}, sectors),
        "unit": pd.DataFrame({"unit": unit}, sectors),
    }
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".symmetric-") as aside:
        draft = Path(aside) / "system"
        _write(draft, core, {"systemtype": "IOSystem"})
        for account, block in (("factor_inputs", table.primary), ("imports", table.imports)):
            rows = block.index.rename("input")
            frames = {
                "F": pd.DataFrame(block.to_numpy()[:, :count], rows, sectors),
                "F_Y": pd.DataFrame(block.to_numpy()[:, count:], rows, categories),
                "unit": pd.DataFrame({"unit": unit}, rows),
            }
            _write(draft / account, frames, {"systemtype": "Extension", "name": account})
        if len(rows := table.satellites.index.rename("account")):
            frames = {
                "F": pd.DataFrame(table.satellites.to_numpy(), rows, sectors),
                "unit": pd.DataFrame({"unit": "as given"}, rows),
            }
            if table.final_satellites.to_numpy().any():
                frames["F_Y"] = pd.DataFrame(table.final_satellites.to_numpy(), rows, categories)
            _write(draft / "satellites", frames, {"systemtype": "Extension", "name": "satellites"})
        about: dict[str, object] = {
            "description": f"Model {table.model}: {ASSUMPTIONS[table.model]}",
            "name": name,
            "system": "pxp" if table.model in "AB" else "ixi",
            "version": None,
            "history": [],
        }
        (draft / "metadata.json").write_text(json.dumps(about, indent=2), encoding="utf-8")
        if access:
            access.close(draft)
        if folder.exists():
            folder.rmdir()
        draft.replace(folder)


def _write(folder: Path, frames: dict[str, pd.DataFrame], parameters: dict[str, str]) -> None:
    folder.mkdir()
    files = {}
    for key, frame in frames.items():
        frame.to_parquet(folder / f"{key}.parquet")
        levels = {"nr_index_col": str(frame.index.nlevels), "nr_header": str(frame.columns.nlevels)}
        files[key] = {"name": f"{key}.parquet", **levels}
    (folder / "file_parameters.json").write_text(json.dumps({"files": files, **parameters}, indent=2), encoding="utf-8")
