"""The sampling variance of households' means, from replicate weights or by stratum and cluster."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.core.array_types import Floats
from makeuse.core.household_surveys import HouseholdSurvey

# Clusters' totals are dense, so they are made for this many values at a time.
_VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class SampleDesign:
    survey: HouseholdSurvey

    def variances(self, amounts: pd.DataFrame, members: pd.DataFrame, sizes: pd.Series) -> pd.Series:
        """For each `column` of `amounts` (household, column, value): the variance of the sum of size x mean.

        The sum is over the groups, which are the columns of `members` and the labels of `sizes`. Sizes are taken as
        known, as weights are calibrated to them. With one group of size 1, this is the variance of its mean.
        Items are summed by household first, which allows for their covariance.
        """
        households = self.survey.households
        places, columns = pd.factorize(amounts["column"])
        rows = households.index.get_indexer(amounts["household"])
        values = sparse.csc_array((amounts["value"].to_numpy(float), (rows, places)), (len(households), len(columns)))
        shares = members.loc[households.index, sizes.index].to_numpy(float)
        if (shares > 0).any(axis=1).sum() < 2:
            return pd.Series(np.nan, columns)
        method = self._by_stratum if self.survey.replicates is None else self._by_replicates
        return pd.Series(method(values, shares, sizes.to_numpy(float)), columns)

    @cached_property
    def _weights(self) -> Floats:
        return np.asarray(self.survey.households["weight"], float)

    def _by_replicates(self, values: sparse.csc_array, shares: Floats, sizes: Floats) -> Floats:
        """factor x the sum of (replicate estimate - estimate)^2. A replicate that lacks a group leaves it as it is."""
        assert self.survey.replicates is not None
        replicates = self.survey.replicates.loc[self.survey.households.index].to_numpy(float)
        counts = shares.T @ replicates
        raised = np.divide(sizes[:, None], counts, out=np.zeros_like(counts), where=counts > 0)
        full = (sizes / (self._weights @ shares))[:, None] * (counts > 0)
        changes = replicates * (shares @ raised) - self._weights[:, None] * (shares @ full)
        return np.asarray(self.survey.replicate_factor * ((values.T @ changes) ** 2).sum(axis=1))

    def _by_stratum(self, values: sparse.csc_array, shares: Floats, sizes: Floats) -> Floats:
        """Taylor linearisation, with clusters drawn with replacement: the sum of n/(n-1) x (z - stratum's mean z)^2.

        z is a cluster's sum of weight x (value - group's mean) x size / group's weights. All z sum to zero, so a
        cluster that is alone in its stratum is measured from there. One that a filter left out has a z of zero.
        """
        households = self.survey.households
        cluster = households.groupby(["stratum", "cluster"], sort=False).ngroup().to_numpy()
        stratum, names = pd.factorize(households["stratum"].iloc[np.unique(cluster, return_index=True)[1]])
        if len(stratum) < 2:
            return np.full(values.shape[1], np.nan)
        present = np.bincount(stratum)
        drawn = np.fmax(present, self.survey.clusters.reindex(names).to_numpy(float))
        count, factor = drawn[stratum], drawn / np.maximum(drawn - 1, 1)
        in_cluster = sparse.csr_array((np.ones(len(cluster)), (cluster, np.arange(len(cluster)))))
        averaging = sparse.csr_array(((count > 1) / count, (stratum, np.arange(len(stratum)))))
        weights = self._weights[:, None] * shares / (self._weights @ shares)
        summing, expected = in_cluster.multiply(weights @ sizes).tocsr(), in_cluster @ (weights * sizes)
        variances, step = np.zeros(values.shape[1]), max(_VALUES_AT_ONCE // len(stratum), 1)
        for start in range(0, len(variances), step):
            some = values[:, start : start + step]
            z = (summing @ some).toarray() - expected @ (some.T @ weights).T
            means = averaging @ z
            left_out = (factor * (drawn - present)) @ means**2
            variances[start : start + step] = factor[stratum] @ (z - means[stratum]) ** 2 + left_out
        return variances
