"""Protect and audit a simulated nation and its regions as one problem, and each of them alone for comparison.

Usage: python benchmarks/joint_disclosure.py [--regions N] [--shrink N] [--establishments N] [--seed N]

The nation is that of disclosure_speed.py. The regions are as unequal as Canada's provinces and territories, every
return is simulated, and groups of enterprises span regions. Times are processor time.
"""

import argparse
import time

import numpy as np
import pandas as pd
from disclosure_speed import simulate_returns, simulate_tables

from makeuse.core.accounts import Accounts
from makeuse.core.settings.disclosure_settings import Confidentiality
from makeuse.disclosure.pattern_audit import PatternAudit
from makeuse.disclosure.primary_suppression import DisclosurePolicy
from makeuse.disclosure.protection import Pattern, protect_stack, sensitive_in
from makeuse.disclosure.public_tables import at_producers_prices
from makeuse.disclosure.table_stack import StackedTable, TableStack


def simulate_region(rng: np.random.Generator, nation: Accounts, share: float) -> Accounts:
    """Each industry and category is the nation's, at a size of its own. Trade takes up what is left of a commodity."""
    sizes = pd.Series(share * rng.lognormal(0, 0.6, nation.use.shape[1]), nation.use.columns)
    make, use = nation.make.mul(sizes[nation.make.index], axis=0), nation.use * sizes
    exports, imports = (nation.classifications.of_kind("final_demand", kind)[0] for kind in ("exports", "imports"))
    gap = make.sum() - use.loc[make.columns].sum(axis=1)
    use.loc[make.columns, exports] += gap.clip(lower=0)
    use.loc[make.columns, imports] += gap.clip(upper=0)
    return at_producers_prices(nation.classifications, make, use)


def simulate_country(rng: np.random.Generator, regions: int, shrink: int, establishments: int) -> list[StackedTable]:
    """The nation, which is the sum of its regions, and then the regions."""
    pattern, shares = simulate_tables(rng, shrink), 0.63 ** np.arange(regions)
    parts = {}
    for number, share in enumerate(shares / shares.sum(), 1):
        accounts = simulate_region(rng, pattern, share)
        returns = simulate_returns(rng, accounts, len(accounts.make) + int(establishments * share))
        names = returns["enterprise"]
        parts[f"R{number}"] = (
            accounts,
            returns.assign(enterprise=names.where(names.str.startswith("group"), f"R{number}-" + names)),
        )
    make, use = (sum(getattr(accounts, name) for accounts, _ in parts.values()) for name in ("make", "use"))
    nation = (
        at_producers_prices(pattern.classifications, make, use),
        pd.concat(returns for _, returns in parts.values()),
    )
    policy = DisclosurePolicy(Confidentiality())
    return [
        StackedTable(accounts, sensitive_in(accounts, returns, policy), name)
        for name, (accounts, returns) in ({"nation": nation} | parts).items()
    ]


def percent_of_value(pattern: Pattern, flags: np.ndarray) -> list[float]:
    sizes = np.abs(pattern.stack.values)
    return [100 * sizes[cells] @ flags[cells] / sizes[cells].sum() for cells in pattern.stack.cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--regions", type=int, default=13)
    parser.add_argument("--shrink", type=int, default=10, help="divide the link level's sizes by this")
    parser.add_argument("--establishments", type=int, default=24_000)
    parser.add_argument("--seed", type=int, default=1986)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    tables = simulate_country(rng, arguments.regions, arguments.shrink, arguments.establishments)

    stack, make = TableStack(tables), tables[0].accounts.make
    print(f"{len(make)} industries, {make.shape[1]} commodities, {stack.count:,} cells in {len(tables)} tables")
    started = time.process_time()
    pattern = protect_stack(stack)
    protected = time.process_time()
    print(f"{(stack.protection > 0).sum():,} sensitive numbers protected in {protected - started:.1f} s", flush=True)
    audit = PatternAudit(pattern)
    rows = pd.concat(audit.rows(table) for table in range(len(tables)))
    short, excused = (rows["shortfall"] > 0).sum(), rows.loc[rows["excused"] > 0, "excused"]
    print(f"audited in {time.process_time() - protected:.1f} s, with {short} short of their protection", flush=True)
    if len(excused):
        print(f"{len(excused)} are bounded whatever is hidden, by up to {excused.max():.1%} of their protection")

    alone = [protect_stack(TableStack([table])) for table in tables]
    shares = pd.DataFrame(
        {
            "sensitive": percent_of_value(pattern, stack.protection > 0),
            "hidden alone": [percent_of_value(own, own.hidden)[0] for own in alone],
            "hidden together": percent_of_value(pattern, pattern.hidden),
        },
        [table.name for table in tables],
    )
    sizes = [np.abs(stack.values[cells]).sum() for cells in stack.cells[1:]]
    shares.loc["all regions"] = np.average(shares.iloc[1:], axis=0, weights=sizes)
    print(f"Per cent of the value of the detail cells:\n{shares.round(1).to_string()}")


if __name__ == "__main__":
    main()
