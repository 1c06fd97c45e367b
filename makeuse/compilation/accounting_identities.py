"""The accounting identities, measured on the finished tables and apart from the solver."""

import pandas as pd

from makeuse import sql
from makeuse.compilation.block_sums import block_sums
from makeuse.compilation.estimates import KEY, Estimates
from makeuse.core.accounts import Accounts
from makeuse.core.identities import Identity, residuals

SUPPLY_USE = Identity("supply_equals_use", "Each commodity's supply equals its use.")
OUTPUT_INPUTS = Identity("output_equals_inputs", "Each industry's output equals its inputs.")
GDP = Identity("income_equals_expenditure", "GDP by income equals GDP by expenditure.")
VALUATIONS = Identity("purchasers_equal_producers_plus_margins", "The two valuations of each cell differ by margins.")
MARGINS_RECEIVED = Identity("margins_removed_equal_received", "Each margin's supplier receives what was removed.")
CONTROLS_MET = Identity("binding_controls_met", "Gross outputs and binding controls are met.")
LOCKS_KEPT = Identity("locked_cells_kept", "Locked cells have not moved.")

QUERIES = {
    SUPPLY_USE: "identity_supply_use",
    OUTPUT_INPUTS: "identity_output_inputs",
    GDP: "identity_gdp",
    VALUATIONS: "identity_valuations",
    MARGINS_RECEIVED: "identity_margins",
}


def measure_accounts(accounts: Accounts) -> dict[Identity, pd.DataFrame]:
    """The identities that any set of tables must meet. Without margins, none are removed or received."""
    tables, measured = accounts.to_tables(), {}
    for identity, query in QUERIES.items():
        if identity != MARGINS_RECEIVED or len(accounts.classifications.margins):
            lines = sql.run(query, **tables).set_index("line")
            measured[identity] = residuals(lines["gap"], lines["size"])
    return measured


def control_residuals(accounts: Accounts, estimates: Estimates, targets: pd.Series) -> dict[Identity, pd.DataFrame]:
    """Binding totals and locked cells. `targets` are the totals by name, once rounding is reconciled."""
    binding = block_sums(accounts, estimates).set_index("name").query("alterability == 0")
    locked = estimates.cells[estimates.cells["alterability"] == 0]
    final = pd.Series(0.0, locked.index)
    for name, table in (("make", accounts.make), ("use", accounts.use_purchasers)):
        own = locked[locked["table_name"] == name]
        final[own.index] = table.to_numpy()[table.index.get_indexer(own["row"]), table.columns.get_indexer(own["col"])]
    moves = locked.assign(gap=final - locked["value"]).set_index(KEY)
    measured = {
        CONTROLS_MET: residuals(binding["sum"] - targets[binding.index], binding["size"]),
        LOCKS_KEPT: residuals(moves["gap"], moves["value"].abs()),
    }
    return {identity: lines for identity, lines in measured.items() if len(lines)}


def account_exemptions(accounts: Accounts) -> dict[Identity, str]:
    return {} if len(accounts.classifications.margins) else {MARGINS_RECEIVED: "The project has no margins."}


def control_exemptions(estimates: Estimates) -> dict[Identity, str]:
    reasons = {
        CONTROLS_MET: (estimates.totals, "There are no gross outputs and no binding controls."),
        LOCKS_KEPT: (estimates.cells, "No cell is locked."),
    }
    return {identity: why for identity, (rows, why) in reasons.items() if (rows["alterability"] != 0).all()}
