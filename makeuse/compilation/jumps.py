"""Year-on-year checks: ratios that ought to move slowly, and did not."""

from typing import NamedTuple

import pandas as pd

from makeuse.compilation.previous_year import changes_between
from makeuse.compilation.reclassification import carry_accounts
from makeuse.core.accounts import Accounts
from makeuse.core.common_valuation import on_common_valuation
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import to_cells, to_matrix
from makeuse.core.outcome import Outcome
from makeuse.core.partitions import Partition
from makeuse.core.schemas.series_tables import JUMPS
from makeuse.core.settings.series_settings import Series
from makeuse.warehouse.other_years import previous_build

_WORDING = {
    "input_coefficient": ("coefficient_jump", "{code} as a share of the output of {detail}"),
    "market_share": ("coefficient_jump", "The share of {code} made by {detail}"),
    "margin_rate": ("margin_rate_jump", "The rate of {detail} on {code}"),
    "import_share": ("import_share_jump", "The import share of {code}"),
}


class _Ratio(NamedTuple):
    """Values, and the size that each is a share of."""

    value: pd.DataFrame
    size: pd.DataFrame

    @classmethod
    def of(cls, value: pd.DataFrame, size: pd.Series, axis: str) -> "_Ratio":
        return cls(value, (0 * value).add(size, axis=axis))

    @property
    def share(self) -> pd.DataFrame:
        """Null where there is nothing to be a share of: a line that comes or goes has not jumped."""
        return self.value / self.size.where(self.size > 0)


def _ratios(accounts: Accounts) -> dict[str, _Ratio]:
    codes, commodities = accounts.classifications, accounts.make.columns
    imports = -accounts.final[codes.of_kind("final_demand", "imports")].sum(axis=1)
    margins = to_matrix(accounts.margins, "commodity", "margin", commodities, codes.margins.index)
    bought = accounts.use_purchasers.loc[commodities].clip(lower=0).sum(axis=1)
    return {
        "input_coefficient": _Ratio.of(accounts.use[accounts.make.index], accounts.industry_output, "columns"),
        "market_share": _Ratio.of(accounts.make.T, accounts.commodity_output, "index"),
        "margin_rate": _Ratio.of(margins, bought, "index"),
        "import_share": _Ratio.of(imports.to_frame(""), accounts.commodity_output + imports, "index"),
    }


def find_jumps(before: Accounts, after: Accounts, settings: Series) -> pd.DataFrame:
    """Both are in the same codes. An import share is of supply, and a margin rate of purchasers' values."""
    earlier, found = _ratios(before), []
    dummies = list(after.classifications.dummies("industries"))
    for name, ratio in _ratios(after).items():
        old, new = earlier[name].share, ratio.share
        move = (new - old).abs()
        jumped = (move > settings.jump * old.abs()) & (move >= settings.jump_points) & (move > 1e-9)
        cells = to_cells(((new - old) * ratio.size).where(jumped, 0.0), "code", "detail", "amount")
        places = old.index.get_indexer(cells["code"]), old.columns.get_indexer(cells["detail"])
        cells = cells.assign(ratio=name, before=old.to_numpy()[places], after=new.to_numpy()[places])
        found.append(cells[~cells["code"].isin(dummies) & ~cells["detail"].isin(dummies)])
    return pd.concat(found, ignore_index=True).sort_values("amount", key=abs, ascending=False, kind="stable")


def check_jumps(inputs: Inputs, accounts: Accounts) -> Outcome[None]:
    previous = previous_build(inputs.root, Partition(inputs.region, inputs.year))
    if previous is None:
        return Outcome(None)
    year = previous.manifest.year
    before = carry_accounts(previous.accounts, changes_between(inputs, year, inputs.year), accounts.classifications)
    common = on_common_valuation(before, accounts)
    jumps = find_jumps(common.before, common.after, inputs.settings.series).assign(previous_year=year)
    findings = [Finding("valuations_differ", "", 0.0, f"{year} and {inputs.year}: {common.note}")] * bool(common.note)
    for jump in jumps.itertuples():
        kind, subject = _WORDING[jump.ratio]
        said = subject.format(code=jump.code, detail=jump.detail)
        code = f"{jump.code} / {jump.detail}" if jump.detail else jump.code
        message = f"{said} went from {jump.before:.1%} in {year} to {jump.after:.1%}."
        findings.append(Finding(kind, code, jump.amount, message))
    return Outcome(None, {JUMPS.name: jumps}, tuple(findings))
