"""Kinds of code of the SNA 2008. Each narrows a broad kind, and is treated like it unless more is said."""

# Each narrow kind, and the broad one that it belongs to.
BROAD: dict[str, dict[str, str]] = {
    "commodities": dict.fromkeys(("cif_fob", "residents_abroad", "non_residents"), "non_competing"),
    "industries": {},
    "final_demand": {"npish": "other", "non_residents": "other", "valuables": "investment", "cif_fob": "imports"},
    "primary_inputs": {
        "fixed_capital_consumption": "other",
        "product_subsidies": "subsidies",
        "production_subsidies": "subsidies",
    },
    "margins": {},
}
ADJUSTMENT_KINDS = tuple(BROAD["commodities"])
# What is left out of value added at basic prices, and stands between it and GDP.
ON_PRODUCTS = ("product_taxes", "product_subsidies")

# The kinds of margin that a commodity supplies, and those that a primary input receives.
SUPPLIED_MARGINS = ("trade", "wholesale", "retail", "transport")
LEVIED_MARGINS = ("vat", "import_duties", "taxes", "subsidies")
