"""What producers state of themselves: an industry's jobs and payroll, and a new plant's costs (analysis by parts)."""

import re
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from makeuse.core.errors import Problem, RefusalError, amount_text, listed
from makeuse.core.words import quoted
from makeuse.files.stated_units import JOBS
from makeuse.files.unit_words import folded, scale_in
from makeuse.models.impact_results import Caution
from makeuse.models.money_words import money_text
from makeuse.models.national.coefficients import per_unit
from makeuse.models.national.impacts import plant_label
from makeuse.models.national.indicators import LABOUR, satellite_matrix
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.shocks import OwnFigures, valued_purchases

# Costs that miss the output by less than this share were rounded.
_ROUNDING = 1e-3
# Part-time work or an unusual plant seldom moves pay or output per job by this many times.
_FAR = 4.0


def jobs_account(units: dict[str, str]) -> tuple[str, float] | None:
    """Among accounts with their units: the one that counts jobs, and how many jobs one unit of it is."""
    named = [name for name in units if re.search(rf"\b({JOBS})\b", folded(name))]
    counting = [name for name in named if not re.search(r"\b(hours?|income|costs?|compensation)\b", folded(name))]
    if not counting:
        return None
    name = min(counting, key=lambda name: (folded(name) != "jobs", len(name), name))
    return name, scale_in(units[name]) or scale_in(name) or 1.0


@dataclass(frozen=True, eq=False)
class Producers:
    """`jobs` is the account that counts jobs, with the jobs in one unit of it."""

    models: NationalModels
    jobs: tuple[str, float] | None
    file: str

    @cached_property
    def rates(self) -> pd.DataFrame:
        """Satellite accounts by industries, per unit of output."""
        model = self.models.open
        return per_unit(satellite_matrix(self.models.satellites, model.real.classifications), model.output)

    def _kind(self, *kinds: str) -> pd.Index:
        return self.models.open.real.classifications.of_kind("primary_inputs", *kinds)

    def _first(self, what: str, line: int, *kinds: str) -> str:
        if codes := [code for kind in kinds for code in self._kind(kind)]:
            return str(codes[0])
        raise RefusalError(Problem(f"The tables have no primary input for {what}. Give its `kind`.", self.file, line))

    def payroll_rate(self, industry: str) -> float:
        return float(self.models.open.coefficients.loc[self._kind(*LABOUR), industry].sum())

    def output_for(self, industry: str, jobs: float, payroll: float, line: int) -> tuple[float, str]:
        """The output that goes with a payroll, or else with jobs, and the ratio used in words."""
        if payroll == payroll:
            if (rate := self.payroll_rate(industry)) > 0:
                return payroll / rate, f"payroll being {rate:.1%} of the industry's output"
            if jobs != jobs:
                message = "This industry has no payroll in the tables, so none tells its output. Give `value` too."
                raise RefusalError(Problem(message, self.file, line, "payroll"))
        if self.jobs is None:
            message = "The project has no jobs by industry. Add the account `jobs` to `satellites`, or give `value`."
            raise RefusalError(Problem(message, self.file, line, "jobs"))
        if (rate := float(self.rates.loc[self.jobs[0], industry]) * self.jobs[1]) <= 0:
            message = "This industry has no jobs in `satellites`, so none tell its output. Give `value` too."
            raise RefusalError(Problem(message, self.file, line, "jobs"))
        each = f"{self.models.settings.currency} {amount_text(round(self.models.settings.scale / rate))}".strip()
        return jobs / rate, f"at the industry's {each} of output a job"

    def differences(self, row: pd.Series, cautions: list[Caution]) -> OwnFigures:
        """How an industry's row differs from the average. The surplus pays for a higher payroll."""
        model, code = self.models.open, row["industry"]
        costs, indicators = pd.Series(0.0, model.coefficients.index), {"output": 0.0}
        more = row["payroll"] - self.payroll_rate(code) * row["value"]
        if abs(more) > 1e-12 * abs(row["value"]):
            costs += more * self._labour_mix(code, row["line"])
            costs[self._first("surplus", row["line"], "surplus", "mixed_income", "other")] -= more
            left = model.coefficients.loc[self._kind("surplus", "mixed_income", "other"), code].sum() * row["value"]
            if (left - more) * row["value"] < 0 < more * row["value"]:
                message = (
                    f"With this payroll and the usual purchases of {code}, its surplus is negative. If it buys less "
                    "than usual, the indirect effects are too high: give its own costs as a `plant`."
                )
                cautions.append(Caution("payroll_beyond_surplus", self._at(row, message), ("labour_income",)))
        if self.jobs and row["jobs"] == row["jobs"]:
            usual = self.rates.loc[self.jobs[0], code] * row["value"]
            indicators[self.jobs[0]] = row["jobs"] / self.jobs[1] - usual
            cautions += self._per_job(row, row["payroll"], row["value"])
        return OwnFigures(costs.to_frame(code), pd.DataFrame(indicators, [code]))

    def plant(self, head: pd.Series, costs: pd.DataFrame, notes: list[str], cautions: list[Caution]) -> OwnFigures:
        """`head` has the plant's name, output, jobs, payroll and any industry, and `costs` the rows of its inputs."""
        model, name, line = self.models.open, quoted(head["plant"]), int(head["line"])
        label = head["industry"] or plant_label(head["plant"])
        bought, said = valued_purchases(model, costs.assign(buyer=label), "buyer", pd.Index([label]), "producers")
        column, labour = bought[label].copy(), costs.loc[costs["commodity"].isin(self._kind(*LABOUR)), "value"]
        notes += said
        if head["payroll"] == head["payroll"]:
            if labour.empty:
                column += head["payroll"] * self._labour_mix(head["industry"], line)
            elif abs(labour.sum() - head["payroll"]) > _ROUNDING * abs(head["payroll"]):
                message = f"The payroll of {name} is not the {amount_text(labour.sum())} of wages among its costs."
                raise RefusalError(Problem(f"{message} Give one, or make them agree.", self.file, line, "payroll"))
        output = float(column.sum() if head["value"] != head["value"] else head["value"])
        if abs(gap := output - column.sum()) > _ROUNDING * abs(output):
            message = (
                f"The costs of {name} add up to {amount_text(column.sum())}, and its output is {amount_text(output)}"
                f"{self.models.settings.unit_note}. With wages, taxes and the surplus they must be equal. If the "
                f"{amount_text(gap)} is profit or loss, give it in a row for the surplus."
            )
            raise RefusalError(Problem(message, self.file, line, "value"))
        if abs(gap) > 1e-12 * abs(output):
            column[self._first("surplus", line, "surplus", "mixed_income", "other")] += gap
            notes.append(f"The costs of {name} miss its output by {amount_text(gap)}, which went to its surplus.")
        if len(more := (paid := column[self._kind(*LABOUR)])[paid != 0] * (head["pay_factor"] - 1)) and more.any():
            column[more.index] += more
            column[self._first("surplus", line, "surplus", "mixed_income", "other")] -= more.sum()
            notes.append(f"The wages of {name} were deflated by the average index. Its surplus has the difference.")
        if not column[self._kind(*LABOUR, "surplus", "mixed_income")].any():
            message = f"The plant {name} pays no wages and has no surplus, so its own value added is left out."
            cautions.append(Caution("plant_without_income", self._at(head, message), ("gdp_basic_prices",)))
        rates = self.rates[head["industry"]] if head["industry"] else pd.Series(0.0, self.rates.index)
        indicators, is_known = rates * output, bool(head["industry"]) and model.output[head["industry"]] != 0
        unknown = [] if is_known else list(rates.index)
        if self.jobs and head["jobs"] == head["jobs"]:
            indicators[self.jobs[0]] = head["jobs"] / self.jobs[1]
            unknown = [account for account in unknown if account != self.jobs[0]]
            cautions += self._per_job(head, column[self._kind(*LABOUR)].sum(), output)
        jobs = [account for account in unknown if self.jobs and account == self.jobs[0]]
        others = [account for account in unknown if account not in jobs]
        for accounts, advice in ((jobs, " Give its own under `jobs`."), (others, "")):
            if accounts:
                message = f"The plant {name} itself is left out of {listed(accounts)}, as the tables have none like it."
                cautions.append(Caution("plant_left_out", message + advice, tuple(accounts)))
        return OwnFigures(column.to_frame(label), pd.DataFrame({"output": output, **indicators.to_dict()}, [label]))

    def _per_job(self, row: pd.Series, payroll: float, output: float) -> list[Caution]:
        """A warning if pay or output per job is far from the industry's. Without one, pay is held to the average."""
        model, settings, code = self.models.open, self.models.settings, row["industry"]
        if not self.jobs or not row["jobs"]:
            return []
        is_known = bool(code) and model.output[code] != 0
        peers = [code] if is_known else model.industries
        made = model.output[peers]
        jobs = self.rates.loc[self.jobs[0], peers] @ made * self.jobs[1]
        pairs = {"Pay": (payroll, model.coefficients.loc[self._kind(*LABOUR), peers].sum() @ made)}
        pairs |= {"Output": (output, made.sum())} if is_known else {}
        for what, (stated, usual) in pairs.items() if jobs > 0 else ():
            own, other = stated / row["jobs"], usual / jobs
            if own > 0 and other > 0 and not 1 / _FAR <= own / other <= _FAR:
                message = (
                    f"{what} per job is {money_text(settings, own)}, against {money_text(settings, other)} in "
                    f"{code if is_known else 'all industries'}. Check the jobs and the unit, and that the amount is "
                    "a year's total for all the jobs."
                )
                return [Caution("unusual_per_job", self._at(row, message))]
        return []

    def _labour_mix(self, industry: str, line: int) -> pd.Series:
        """A payroll's split into wages and benefits: the industry's, or else all industries'."""
        model, labour = self.models.open, self._kind(*LABOUR)
        paid = model.real.use.loc[labour, model.industries]
        patterns = [*([paid[industry]] if industry else []), paid.sum(axis=1)]
        mix = next((each for each in patterns if each.sum() > 0), None)
        mix = pd.Series({self._first("wages", line, *LABOUR): 1.0}) if mix is None else mix
        return (mix / mix.sum()).reindex(model.coefficients.index, fill_value=0.0)

    def _at(self, row: pd.Series, message: str) -> str:
        return str(Problem(message, self.file, int(row["line"])))


def joined(parts: list[OwnFigures]) -> OwnFigures | None:
    if not parts:
        return None
    costs = pd.concat([part.costs.T for part in parts]).groupby(level=0, sort=False).sum().T
    return OwnFigures(costs, pd.concat([part.indicators for part in parts]).groupby(level=0, sort=False).sum())
