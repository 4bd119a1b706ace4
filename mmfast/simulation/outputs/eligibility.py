"""The starts in which a patient may have each drug, which its coverage is a share of."""

import numpy as np

from ...config.study import Study
from ...kernels.eligibility import DIGIT_BITS, tally_barred
from ...model.model import Model
from ..block import PatientBlock
from .output import Output, Values


class EligibilityOutput(Output):
    """By reported year, for a nation."""

    def __init__(self, model: Model) -> None:
        clock, self._is_cohort = model.clock, model.study.is_cohort
        edges = np.array([-1]) if self._is_cohort else clock.year_edge_days[clock.burn_in_years : -1]
        year = np.searchsorted(edges, clock.step_end_days - 1, side="right") - 1
        self._first_step, self._year = int((year < 0).sum()), year.astype(np.uint8)
        # A drug that anybody may have has no bit, and so is never barred by the first digit.
        bits = model.choices.bars.drug_bit[:-1].tolist()
        digit = np.array([max(bit.bit_length() - 1, 0) // DIGIT_BITS for bit in bits], int)
        digits, values = np.arange(digit.max(initial=0) + 1)[:, None, None], np.arange(2**DIGIT_BITS)[:, None]
        # By (digit, value, drug).
        self._may_have = (
            (digits == digit) & (values << digits * DIGIT_BITS & np.array(bits, int) == 0)
        ).astype(np.int64)
        shape = (len(model.study.lines), len(digits), len(edges), len(values))
        self._counts = np.zeros((*model.runs, *shape), np.int64)

    @staticmethod
    def is_for(study: Study) -> bool:
        return study.has_eligibility

    def tally(self, block: PatientBlock) -> None:
        tally_barred(self._counts, self._first_step, self._year, block.episodes, block.scratch)

    def collect(self) -> Values:
        counts = (self._counts @ self._may_have).sum(axis=3).swapaxes(2, 3)
        self._counts.fill(0)
        if not self._is_cohort:
            counts[1:] += counts[0]  # later scenarios are tallied as differences
        return {"eligible_starts": counts[:, :, 0] if self._is_cohort else counts}
