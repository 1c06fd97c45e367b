"""Apply the ledger for returns. It comes before every rule, as a person's decision outranks them."""

from typing import Any

import numpy as np
import pandas as pd

from makeuse.core.array_types import Flags
from makeuse.core.errors import RefusalError, amount_text, suggestion
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.return_terms import ACTIONS_WITH_VALUE
from makeuse.core.schemas.survey_tables import DECISIONS
from makeuse.core.words import quoted
from makeuse.surveys.editing.derived_figures import with_remainders
from makeuse.surveys.editing.edit_rules import EditRecord
from makeuse.surveys.plant_returns import GONE, USED, Returns

_WHOLE_RETURN = ("exclude", "weight")


def with_decisions(inputs: Inputs, returns: Returns, record: EditRecord) -> tuple[Returns, list[Finding]]:
    """Plants gain `is_kept`, and `output_is_scaled` and `purchases_are_scaled` where a person settled the unit."""
    returns, findings = (
        returns.with_plants(output_is_scaled=False, purchases_are_scaled=False, is_kept=False, weight_line=0),
        [],
    )
    for entry in inputs.decisions.itertuples():
        among = _lines_of(inputs, returns, entry)
        now = reported_sum(returns, among)
        if not np.isnan(entry.reported) and not np.isclose(now, entry.reported, rtol=1e-6, atol=0):
            message = (
                f"It was decided on figures that add to {amount_text(entry.reported)}, and they now add to "
                f"{amount_text(now)}. So `{entry.action}` was not applied to {quoted(entry.establishment)}."
            )
            place = inputs.problem(DECISIONS.name, message, entry.line)
            findings.append(Finding("decision_lapsed", entry.establishment, now - entry.reported, str(place)))
            continue
        if entry.item and not among.any():
            returns = returns.with_missing(pd.DataFrame([entry._asdict()]))
            among = _lines_of(inputs, returns, entry)
        decided = _applied(returns, entry, among)
        returns = with_remainders(inputs, returns, decided, record) if entry.item else decided
    return returns, findings


def reported_sum(returns: Returns, among: Flags) -> float:
    return float(returns.lines.loc[among, "reported"].sum())


def lines_named(returns: Returns, establishment: str, flow: str, item: str) -> Flags:
    names = {"establishment": establishment, "flow": flow, "item": item}
    return np.asarray(np.all([(returns.lines[column] == name).to_numpy() for column, name in names.items() if name], 0))


def _lines_of(inputs: Inputs, returns: Returns, entry: Any) -> Flags:
    def refusal(column: str, message: str) -> RefusalError:
        return RefusalError(inputs.problem(DECISIONS.name, message, entry.line, column))

    if entry.establishment not in returns.plants.index:
        hint = suggestion(entry.establishment, returns.plants.index[:20_000]) or " Correct the row, or remove it."
        raise refusal("establishment", f"No survey has a return from {quoted(entry.establishment)}.{hint}")
    if np.isnan(entry.value) == (entry.action in ACTIONS_WITH_VALUE):
        raise refusal("value", f"`{entry.action}` takes {'a' if entry.action in ACTIONS_WITH_VALUE else 'no'} value.")
    if entry.action in _WHOLE_RETURN and (entry.flow or entry.item):
        raise refusal("item", f"`{entry.action}` is for a whole return. Leave the flow and the item blank.")
    if entry.action == "weight" and entry.value <= 0:
        raise refusal("value", "A weight must be above zero. To leave a return out, use `exclude`.")
    if entry.action == "set" and not entry.item:
        raise refusal("item", "`set` needs an item. To change a whole return or flow, use `scale`.")
    among = lines_named(returns, entry.establishment, entry.flow, entry.item)
    flows = returns.lines.loc[among, "flow"].unique().tolist()
    if entry.item and len(flows) > 1:
        raise refusal("flow", f"The return has {quoted(entry.item)} under {' and '.join(flows)}. Name the flow.")
    if not flows and (entry.flow or entry.item):
        known = {*inputs.concordance("manufactures")["item"], *inputs.classifications.inputs}
        if entry.action not in ("set", "impute") or not entry.flow or entry.item not in known:
            hint = suggestion(entry.item, known - {entry.item}) or " To add one, `set` it and name its flow and item."
            raise refusal("item", f"The return of {quoted(entry.establishment)} has no such figure.{hint}")
    if entry.action == "scale" and np.isnan(returns.used[among]).all():
        raise refusal("action", "The figure is missing, so it cannot be scaled. Use `set` or `impute`.")
    return among


def _applied(returns: Returns, entry: Any, among: Flags) -> Returns:
    plants, rule = returns.plants, f"decision on line {entry.line}"
    own = pd.Series(plants.index == entry.establishment, plants.index)
    # A repeated row counts for nothing, whatever is decided of the first.
    among = among & (returns.lines["rule"] != "repeated_line").to_numpy()
    known, whole_flow = among & ~np.isnan(returns.used), own & (not entry.item)
    match entry.action:
        case "exclude":
            return returns.set_aside(own, GONE, rule)
        case "weight":
            return returns.with_plants(
                fixed_weight=plants["fixed_weight"].mask(own, entry.value),
                weight_line=plants["weight_line"].mask(own, entry.line),
            )
        case "impute":
            return returns.changed(among, np.nan, rule, decided=True, kept=False)
        case "scale":
            scaled = returns.changed(known, returns.used * entry.value, rule, decided=bool(entry.item))
            sides = {"output_is_scaled": "shipments", "purchases_are_scaled": "purchases"}
            return scaled.with_plants(
                **{name: plants[name] | (whole_flow & (entry.flow in ("", flow))) for name, flow in sides.items()}
            )
        case "set":
            first = among & (np.cumsum(among) == 1)
            changed = returns.changed(among, np.where(first, entry.value, 0.0), rule, decided=True, kept=False)
            return changed.with_plants(status=plants["status"].mask(own, USED))
    kept = returns.marked(known, decided=True, kept=True)
    return kept.with_plants(is_kept=plants["is_kept"] | (whole_flow & (not entry.flow)))
