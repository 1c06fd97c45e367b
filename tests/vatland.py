"""A small invented economy with VAT, an excise and a subsidy on products. Supply of PC falls 60 short of its use."""

from support import write

from makeuse.compilation.chain import compile_project

CLASSIFICATIONS = {
    "classifications/industries.csv": (
        "code,title,level_S\nA,Farms,goods_makers\nC,Factories,goods_makers\nG,Shops,others\nS,Services,others\n"
    ),
    "classifications/commodities.csv": (
        "code,title,level_S\nPA,Crops,goods\nPC,Manufactures,goods\nPG,Trade,services\nPS,Services,services\n"
    ),
    "classifications/final_demand.csv": (
        "code,title,kind\nHH,Households,households\nNP,NPISH,npish\nGOV,Government,government\n"
        "INV,Investment,investment\nSTK,Inventories,inventories\nEX,Exports,exports\nIM,Imports,imports\n"
    ),
    "classifications/primary_inputs.csv": (
        "code,title,kind\nD1,Pay,wages\nD29,Other taxes,other_taxes\nCFC,Depreciation,fixed_capital_consumption\n"
        "NOS,Net surplus,surplus\nD211,VAT,product_taxes\nD214,Excise,product_taxes\nD31,Subsidies,product_subsidies\n"
    ),
    "classifications/margins.csv": (
        "code,title,goes_to,kind\nTTM,Trade,PG,trade\nVAT,VAT,D211,vat\nEXC,Excise,D214,taxes\nSUB,Subsidy,D31,subsidies\n"
    ),
}
PLAIN_MARGINS = "code,title,goes_to\nTTM,Trade,PG\nVAT,VAT,D211\nEXC,Excise,D214\nSUB,Subsidy,D31\n"
MAKE = {("A", "PA"): 500, ("C", "PC"): 2000, ("C", "PG"): 50, ("G", "PG"): 600, ("S", "PS"): 2500}
ROWS = {
    "PA": {"A": 50, "C": 250, "HH": 264, "EX": 60, "IM": -80},
    "PC": {"A": 100, "C": 700, "G": 100, "S": 360, "HH": 1260, "INV": 500, "STK": -20, "EX": 700, "IM": -900},
    "PG": {"C": 50, "S": 50, "HH": 60},
    "PS": {"A": 30, "C": 200, "G": 100, "S": 400, "HH": 1200, "NP": 50, "GOV": 700, "EX": 120, "IM": -100},
    "D1": {"A": 100, "C": 500, "G": 250, "S": 1100},
    "D29": {"A": -20, "C": 20},
    "CFC": {"A": 40, "C": 130, "G": 50, "S": 200},
}
USE = {(row, column): value for row, cells in ROWS.items() for column, value in cells.items()}
BALANCED = USE | {("PC", "IM"): -960}
OTHERS = ["PA,,TTM,60,", "PC,,TTM,440,", "PC,,EXC,60,", "PA,,SUB,-40,"]
VAT = ["PA,,VAT,24,", "PC,,VAT,240,", "PG,,VAT,10,", "PS,,VAT,200,"]
DEDUCTIONS = ["S,0.5,", "INV,1,"]
HEADERS = {
    "make": "industry,commodity,value",
    "use": "input,purchaser,value",
    "reference_make": "industry,commodity,value",
    "reference_use": "input,purchaser,value",
    "outputs": "industry,value",
    "controls": "table,row,column,value",
    "margins": "commodity,purchaser,margin,value,rate",
    "reference_margins": "commodity,purchaser,margin,value,rate",
    "margin_totals": "margin,commodity,value",
    "vat_rates": "commodity,rate,purchaser",
    "vat_deductions": "purchaser,deductible,commodity",
}


def project(root, *, year=2023, settings="", ledger=(), files=None, **extracts):
    """Tables are dicts of cells, where None leaves one out, or lists of lines."""
    texts = CLASSIFICATIONS | {"makeuse.toml": f'name = "Vatland (invented)"\n{settings}'} | (files or {})
    usual = {"make": MAKE, "use": USE, "margins": OTHERS + VAT, "vat_deductions": DEDUCTIONS}
    for name, rows in (usual | extracts).items():
        if isinstance(rows, dict):
            rows = [f"{row},{column},{value}" for (row, column), value in rows.items() if value is not None]
        if rows:
            texts[f"extracts/V/{year}/{name}.csv"] = "\n".join([HEADERS[name], *rows, ""])
    if ledger:
        entries = [f"{entry},a test,analyst" for entry in ledger]
        texts[f"adjustments/V/{year}.csv"] = "\n".join(["table,row,column,action,value,reason,author", *entries, ""])
    return write(root, texts)


def plain(**changes):
    """The changes for a project whose margins have no kinds."""
    return {"files": {"classifications/margins.csv": PLAIN_MARGINS}, "vat_deductions": ()} | changes


def compiled(root, **changes):
    return compile_project(project(root, **changes))


def margins(accounts, margin, commodity=None):
    """A margin by commodity, or one commodity's by purchaser."""
    rows = accounts.margins[accounts.margins["margin"] == margin]
    rows = rows[rows["commodity"] == commodity] if commodity else rows
    return rows.groupby("purchaser" if commodity else "commodity")["value"].sum().to_dict()


def findings(result, kind):
    return [finding for finding in result.findings if finding.kind == kind]
