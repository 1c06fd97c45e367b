"""A small invented economy in agencies' layouts, and ways to import and build it."""

import csv
import textwrap

import openpyxl
import pandas as pd
from support import makeuse

from makeuse.compilation.chain import compile_project

MAKE = """\
    Make table 2020
    Millions of euros
    Code,Name,01,02,03,Total
    ,,Crops,Goods,Trade,
    A,Farms,90,10,0,100
    B,Factories,0,200,0,200
    C,Shops,0,5,45,50
    ,Total,90,215,45,350
    """
USE = """\
    Use table 2020
    Millions of euros
    Code,Name,A,B,C,HH,INV,X,M,Total
    ,,Farms,Factories,Shops,Households,Change in inventories,Exports,Imports,
    01,Crops,10,50,0,25,-5,20,-10,90
    02,Goods,20,40,12,113,5,65,-40,215
    03,Trade,5,10,3,27,0,0,0,45
    W,Wages and salaries,30,70,20,,,,,120
    S,Gross operating surplus,35,30,15,,,,,80
    ,Value added,65,100,35,,,,,200
    ,Total output,100,200,50,165,0,85,-50,
    Source: invented
    """
SUPPLY = """\
    Supply table 2020 (EUR million)
    Code,Product,A,B,C,P1,P7,OTTM,D21X31,TS_PP
    01,Crops,90,0,0,90,10,8,2,110
    02,Goods,10,200,5,215,40,22,18,295
    03,Trade,0,0,45,45,0,-30,0,15
    ,Total,100,200,50,350,50,0,20,420
    """
PURCHASES = """\
    Use table at purchasers' prices 2020 (EUR million)
    Code,Product,A,B,C,P3_S14,P52,P6,TU
    01,Crops,10,55,0,30,-5,20,110
    02,Goods,24,42,14,140,5,70,295
    03,Trade,1,3,1,10,0,0,15
    D1,Compensation of employees,30,70,20,,,,120
    B2A3G,Operating surplus and mixed income,35,30,15,,,,80
    P1,Output,100,200,50,,,,350
    EMP,Persons,7,9,4,,,,20
    """


def imported(folder, files, *flags, settings=None):
    """Import texts by their names, or paths, into `folder / "project"`."""
    folder.mkdir(exist_ok=True)
    paths = list(files)
    if isinstance(files, dict):
        paths = [folder / name for name in files]
        for path, text in zip(paths, files.values(), strict=True):
            path.write_text(textwrap.dedent(text), encoding="utf-8")
    if settings is not None:
        (folder / "import.toml").write_text(settings, encoding="utf-8")
        flags = (*flags, "--settings", folder / "import.toml")
    result = makeuse("import", *paths, "--into", folder / "project", *flags)
    result.root = folder / "project"
    return result


def built(result, region=None, year=None):
    assert result.status == 0, result.err
    return compile_project(result.root, region, year).accounts


def table(result, path):
    assert result.status == 0, result.err
    return pd.read_csv(result.root / f"{path}.csv", dtype=str, keep_default_na=False)


def contents(root):
    """The project's own files, without the record of how they were read."""
    files = (path for path in root.rglob("*") if path.is_file() and root / "imports" not in path.parents)
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in files}


def cells(result, name="use", year="*"):
    """An extract as a matrix, without a build."""
    assert result.status == 0, result.err
    found = pd.read_csv(next(result.root.glob(f"extracts/*/{year}/{name}.csv")), dtype=str, keep_default_na=False)
    return found.astype({"value": float}).pivot(index=found.columns[0], columns=found.columns[1], values="value")


def of_kind(result, dimension, *kinds):
    codes = table(result, f"classifications/{dimension}")
    return codes["code"][codes["kind"].isin(kinds)].tolist()


def expenditure(result, year="*"):
    """GDP as all that is not bought by an industry, imports being negative."""
    return cells(result, year=year)[table(result, "classifications/final_demand")["code"]].sum().sum()


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for row in csv.reader(textwrap.dedent(text).splitlines()):
            sheet.append([float(cell) if cell.lstrip("-").isdigit() else cell or None for cell in row])
    book.save(path)
    return path
