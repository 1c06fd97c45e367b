"""A two-industry economy that balances exactly, for tests to bend one thing at a time."""

from support import write

from makeuse.compilation.chain import compile_project

CLASSIFICATIONS = {
    "makeuse.toml": 'name = "Small"\n',
    "classifications/industries.csv": "code,title\nA,Farms\nB,Shops\n",
    "classifications/commodities.csv": "code,title,level_S\na,Grain,goods\nb,Bread,goods\nt,Trade,services\n",
    "classifications/final_demand.csv": (
        "code,title,kind\nC,Households,households\nS,Stocks,inventories\nX,Exports,exports\nM,Imports,imports\n"
    ),
    "classifications/primary_inputs.csv": "code,title,kind\nW,Wages,wages\nP,Surplus,surplus\nT,Tax,product_taxes\n",
    "classifications/margins.csv": "code,title,goes_to\ntrade,Trade,t\ntax,Tax,T\n",
}
MAKE = {("A", "a"): 900, ("A", "b"): 100, ("B", "b"): 1500, ("B", "t"): 500}
USE = {
    **{("a", "A"): 100, ("b", "A"): 50, ("t", "A"): 50, ("W", "A"): 500, ("P", "A"): 300},
    **{("a", "B"): 600, ("b", "B"): 150, ("t", "B"): 100, ("W", "B"): 750, ("P", "B"): 400},
    **{("a", "C"): 200, ("b", "C"): 1400, ("t", "C"): 350, ("a", "X"): 150, ("b", "X"): 200},
    **{("a", "M"): -150, ("b", "M"): -200},
}
HEADERS = {
    "make": "industry,commodity,value",
    "use": "input,purchaser,value",
    "reference_make": "industry,commodity,value",
    "reference_use": "input,purchaser,value",
    "outputs": "industry,value",
    "controls": "table,row,column,value,alterability",
    "margins": "commodity,purchaser,margin,value,rate",
    "margin_totals": "margin,commodity,value",
    "manufactures": "establishment,industry,flow,item,value",
}


def small(root, *, make=MAKE, use=USE, settings="", ledger=(), **extracts):
    """Write the project. Tables are dicts of cells, where None leaves one out, or lists of lines."""
    files = CLASSIFICATIONS | {"makeuse.toml": CLASSIFICATIONS["makeuse.toml"] + settings}
    for name, rows in {"make": make, "use": use, **extracts}.items():
        if isinstance(rows, dict):
            rows = [f"{row},{column},{value}" for (row, column), value in rows.items() if value is not None]
        if rows:
            files[f"extracts/R/2000/{name}.csv"] = "\n".join([HEADERS[name], *rows, ""])
    if ledger:
        entries = [f"{entry},a test,analyst" for entry in ledger]
        files["adjustments/R/2000.csv"] = "\n".join(["table,row,column,action,value,reason,author", *entries, ""])
    return write(root, files)


def compiled(root, **changes):
    return compile_project(small(root, **changes))


def without(cells, *codes):
    return {cell: value for cell, value in cells.items() if not set(cell) & set(codes)}


def found(result, kind):
    return {finding.code: finding.amount for finding in result.findings if finding.kind == kind}


def worst(result):
    """The largest residual of any identity."""
    return max(check.worst for outcome in result.outcomes.values() for check in outcome.checks)
