"""Each survey cell's standard error and imputed share, and the alterability that follows from them."""

import numpy as np
import pandas as pd

from makeuse.core.inputs import Inputs
from makeuse.core.schemas.account_tables import CELL_KEY
from makeuse.core.schemas.survey_tables import SURVEY_CELLS
from makeuse.core.settings.compilation_settings import Balancing
from makeuse.surveys.plant_returns import QUESTION
from makeuse.surveys.weighting.final_weights import Weighted
from makeuse.surveys.weighting.standard_errors import linearised_variance, replicate_differences

_KEY = list(CELL_KEY)
# Even a census is taken to be wrong by this share, and an imputed figure by the next: as much as a reference's cell.
_REPORTING_ERROR, _IMPUTATION_ERROR = 0.1, 0.3
_WEAKEST = 100.0


def alterability_of(quality: pd.DataFrame, settings: Balancing) -> pd.Series:
    """In proportion to the cell's variance (Stone), with that of a full census as the unit, so no scale matters."""
    sampling = (quality["standard_error"] / quality["estimate"].abs()).where(quality["standard_error"] != 0, 0.0)
    variance = sampling**2 + (_IMPUTATION_ERROR * quality["imputed_share"].fillna(0.0)) ** 2
    ratio = (1 + variance / _REPORTING_ERROR**2).clip(upper=_WEAKEST)
    unknown = max(settings.reference_alterability, settings.survey_alterability) * (settings.survey_alterability > 0)
    return (settings.survey_alterability * ratio).fillna(unknown)


def census_quality(inputs: Inputs, weighted: Weighted, item_cells: pd.DataFrame, to_total: pd.Series) -> pd.DataFrame:
    """`to_total` has the factors of the industries that were scaled to a known output."""
    from scipy import sparse

    returns, plants = weighted.returns, pd.concat([weighted.weights, weighted.outside.assign(industry="")])
    plants = plants.assign(weight=plants["weight"] * plants["industry"].map(to_total).astype(float).fillna(1.0))
    numbers, questions = returns.questions
    cells = item_cells[_KEY].drop_duplicates(ignore_index=True)
    links = item_cells.merge(questions.reset_index(names="question"), on=QUESTION).merge(
        cells.reset_index(names="cell")
    )
    # Even columns take the positive values of a question, and odd ones the negative.
    links = pd.concat([links[links["sign"] >= 0].assign(side=0), links[links["sign"] <= 0].assign(side=1)])
    to_cells = sparse.csr_array(
        (links["share"], (2 * links["question"] + links["side"], links["cell"])), (2 * len(questions), len(cells))
    )

    places = returns.on_lines(
        pd.Series(plants.index.get_indexer(returns.plants.index).astype(np.int32), returns.plants.index)
    )
    among = (places >= 0) & (np.nan_to_num(returns.used) != 0)
    values = (returns.used * returns.lines["flow_weight"].to_numpy())[among] * plants["weight"].to_numpy()[
        places[among]
    ]
    columns = 2 * numbers[among] + (values < 0)
    by_question = sparse.csr_array((values, (places[among], columns)), (len(plants), to_cells.shape[0]))
    is_imputed = returns.lines["imputed"].to_numpy()[among]
    gross, imputed = (
        np.bincount(columns, np.abs(values) * part, to_cells.shape[0]) @ abs(to_cells) for part in (1, is_imputed)
    )

    by_plant, variance = by_question @ to_cells, np.zeros(len(cells))
    differences: dict[str, np.ndarray] = {}
    unobserved = plants["unobserved"].to_numpy()
    strata = plants.groupby(["survey", "home", "stratum"]).ngroup().to_numpy()
    for (industry, name), members in plants.groupby(["industry", "survey"]).indices.items():
        survey = inputs.surveys.get(name)
        if not industry or (not unobserved[members].any() and (survey is None or survey.replicates is None)):
            continue  # A census has no sampling error.
        # An industry is a domain: the others that were drawn from its plants' strata count as zeros in it.
        at = np.flatnonzero(np.isin(strata, strata[members]))
        is_member = np.isin(at, members)
        own = plants.iloc[at].assign(output=plants["output"].iloc[at] * is_member)
        figures = sparse.diags_array(is_member.astype(float)) @ by_plant[at]
        filled, is_scaled = np.unique(figures.indices), industry in to_total.index
        if survey is not None and survey.replicates is not None:
            moved = differences.setdefault(name, np.zeros((survey.replicates.shape[1], len(cells))))
            moved[:, filled] += replicate_differences(figures[:, filled].toarray(), own, survey.replicates, is_scaled)
        else:
            variance[filled] += linearised_variance(figures[:, filled].toarray(), own, is_scaled)
    for name, moved in differences.items():
        variance += inputs.surveys[name].replicate_factor * (moved**2).sum(axis=0)
    error = np.sqrt(variance)
    quality = cells.assign(
        source="manufactures",
        respondents=np.bincount(by_plant.indices, minlength=len(cells)),
        estimate=by_plant.sum(axis=0),
        standard_error=np.where(error < 1e-12 * gross, 0.0, error),
        imputed_share=np.divide(imputed, gross, out=np.zeros(len(cells)), where=gross > 0),
    )
    return SURVEY_CELLS.conform(quality[gross > 0])
