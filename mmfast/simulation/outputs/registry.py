"""The registry's eligible and enrolled patients, and the person-years and deaths of the enrolled."""

import numpy as np

from ...config.study import Study
from ...kernels.flows import ALIVE_AT_END, DEATHS, PERSON_DAYS
from ...kernels.registry import NEW_ELIGIBLE, NEW_ENROLLED, NEW_KINDS, tally_registry
from ...model.model import Model
from ..block import PatientBlock
from .calendar import build_calendar
from .flows import Accumulator, FlowStrata, Pool
from .output import Output, Values


class RegistryOutput(Output):
    """By state: line 1, and all later lines together."""

    def __init__(self, model: Model) -> None:
        strata = FlowStrata(model, [min(line - 1, 1) for line in model.study.lines], stages=2)
        self._calendar, self._flows = build_calendar(model), strata.flows
        new = np.zeros((*strata.counts.shape[:-1], NEW_KINDS), np.int64)
        self._new, self._pool_new = new.reshape(*model.runs, -1), Pool(new, strata.subgroups)
        self._subgroups = strata.subgroups.shape[-1]  # the first of each sex is everyone
        self._accumulate = Accumulator(strata.counts, strata.subgroups, strata.time_bins)

    @staticmethod
    def is_for(study: Study) -> bool:
        return study.has_registry

    def tally(self, block: PatientBlock) -> None:
        tally_registry(self._flows, self._new, self._calendar, block.patients, block.episodes, block.scratch)

    def collect(self) -> Values:
        # By (kind, scenario, variant, year, age group, sex, subgroup, state).
        new = self._pool_new()[..., 1:-1, :, :].transpose(7, 0, 1, 5, 6, 2, 3, 4)
        enrolled = self._accumulate()
        return {
            "registry_eligible": new[NEW_ELIGIBLE],
            "registry_enrolled": new[NEW_ENROLLED],
            "registry_person_years": enrolled[PERSON_DAYS, :, :, 1:],
            "registry_deaths": enrolled[DEATHS, :, :, 1:],
            "registry_alive": np.einsum("svtagx->svtx", enrolled[ALIVE_AT_END, ..., :: self._subgroups, :]),
        }
