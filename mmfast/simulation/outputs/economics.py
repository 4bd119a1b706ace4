"""Costs, QALYs and discounted life-years."""

from typing import Self

import numpy as np

from ...config.study import Study
from ...core.arrays import Floats
from ...core.units import DAYS_PER_MONTH, DAYS_PER_YEAR
from ...kernels.costs import (
    AT_SPAN_END,
    COPIES,
    DISCOUNTED,
    EPISODES_AT_ONCE,
    PLAIN,
    READING,
    WITHIN,
    Ledger,
    tally_charges,
)
from ...kernels.draws import HALVES
from ...kernels.qalys import AGE_GROUP, weigh_ages
from ...model.model import Model, Parameters
from ..block import PatientBlock
from .output import Output, Values

_DAYS_IN = {"month": DAYS_PER_MONTH, "year": DAYS_PER_YEAR}
_ROUNDING = 1e-11


class EconomicsOutput(Output):
    """Per patient in a cohort, and for the whole population in a nation."""

    def __init__(self, model: Model, population: int) -> None:
        assert model.accounts is not None
        spec, self._is_cohort = model.study.spec, model.study.is_cohort
        self._charges, self._norms = charges, norms = model.accounts.charges, model.accounts.norms
        self._items, self._utilities = slice(len(spec.costs)), slice(len(spec.costs), -1)
        units = [cost.quantity / _DAYS_IN.get(cost.per, 1) for cost in spec.costs.values()]
        units += [1 / DAYS_PER_YEAR] * (len(spec.utilities) + 1)
        self._scale = np.array(units) * (model.people.persons / population)
        self._has_norms = bool(len(norms.group_end))
        # With norms, a row's value is in its tally already, because of the cap.
        weighed = [self._has_norms and row.kind == "value" for row in spec.utilities.values()]
        self._unweighed = ~np.array([*[False] * len(spec.costs), *weighed], bool)
        self._weights = np.ones(len(units))
        self._postings = postings = model.accounts.postings
        tallies, spans = (2, *model.runs, HALVES, postings.tally.max() + 1), len(charges.span_end_day)
        self._sums = np.zeros((*tallies, spans, 2, COPIES, 2))
        self._ledger = Ledger(
            sums=self._sums.reshape(*tallies, -1),
            by_group=np.zeros((len(spec.utilities), *norms.factor.shape), AGE_GROUP),
            class_end=np.zeros(len(charges.first_charge) - 1, np.uint32),
            readings=np.zeros(EPISODES_AT_ONCE * (spans + 1), READING),
        )

    @classmethod
    def for_population(cls, model: Model, population: int) -> Self:
        return cls(model, population)

    @staticmethod
    def is_for(study: Study) -> bool:
        return study.spec.economics is not None

    @staticmethod
    def fixed(model: Model) -> Values:
        return {"item_category": [cost.category for cost in model.study.spec.costs.values()]}

    def begin(self, parameters: Parameters) -> None:
        self._prices, self._utility = parameters.amounts[self._items], parameters.amounts[self._items.stop :]
        np.copyto(self._weights[:-1], parameters.amounts, where=self._unweighed)
        if self._has_norms:
            weigh_ages(self._norms, self._utility, self._ledger.by_group)

    def tally(self, block: PatientBlock) -> None:
        tally_charges(
            self._charges,
            self._norms,
            self._ledger,
            block.half,
            block.patients,
            block.episodes,
            block.scratch,
        )

    def collect(self) -> Values:
        items, utilities = self._items, self._utilities
        sums = self._by_year() * self._scale
        self._sums.fill(0)
        plain = sums[PLAIN, :, :, 0] + sums[PLAIN, :, :, 1]
        halves = HALVES * sums[DISCOUNTED, ..., 0, :] if self._is_cohort else sums[DISCOUNTED].sum(axis=-2)
        discounted = (halves[:, :, 0] + halves[:, :, 1]) / (HALVES if self._is_cohort else 1)
        valued, half_valued, discounted_valued = (
            each * self._weights for each in (plain, halves, discounted)
        )
        return {
            "quantities": plain[..., items],
            "discounted_quantities": discounted[..., items],
            "half_discounted_quantities": halves[..., items],
            "costs": valued[..., items],
            "discounted_costs": discounted_valued[..., items],
            "half_discounted_costs": half_valued[..., items].sum(axis=-1),
            "qalys": valued[..., utilities].sum(axis=-1),
            "discounted_qalys": discounted_valued[..., utilities].sum(axis=-1),
            "half_discounted_qalys": half_valued[..., utilities].sum(axis=-1),
            "discounted_life_years": discounted[..., -1],
            "half_discounted_life_years": halves[..., -1],
            "price": self._prices,
            "utility": self._utility,
        }

    def _by_year(self) -> Floats:
        """By (plain or discounted, scenario, variant, half, year, account)."""
        read, subtracted = np.einsum("...cd->...d", self._sums)
        size = abs(read[..., PLAIN])
        if not self._is_cohort:  # later scenarios are tallied as their differences from the baseline
            read[1:] = read[0] + (read[1:] - subtracted[1:])
            size[1:] += size[0]
        outlasting = read[..., AT_SPAN_END, :]
        by_span = read[..., 1:, WITHIN, :] + outlasting[..., 1:, :] - outlasting[..., :-1, :]
        # An item that is withdrawn or over must cost 0, and not what rounding leaves.
        rounding = _ROUNDING * (size[..., 1:, WITHIN] + size[..., :-1, AT_SPAN_END])
        by_span[abs(by_span[..., PLAIN]) <= rounding] = 0.0

        postings = self._postings
        by_account = np.add.reduceat(by_span[:, :, :, postings.tally], postings.first_tally, axis=3)
        by_year = np.add.reduceat(by_account * postings.price_factor[..., None], postings.first_span, axis=4)
        return by_year.transpose(5, 0, 1, 2, 4, 3)
