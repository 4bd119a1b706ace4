"""Patients' person-years, entries and deaths."""

import numpy as np

from ...kernels.flows import DEATHS, ENTRIES, OTHER_DEATHS, PERSON_DAYS, tally_burden
from ...model.model import Model
from ..block import PatientBlock
from .calendar import build_calendar
from .flows import Accumulator, FlowStrata
from .output import NationOutput, Values


class BurdenOutput(NationOutput):
    """By year, age group, sex, subgroup and line, and again by the strata of ``burden_by``."""

    def __init__(self, model: Model) -> None:
        by = tuple(dict.fromkeys(model.study.spec.output.burden_by))
        strata = FlowStrata(model, [line - 1 for line in model.study.lines], len(model.study.lines), by)
        self._calendar, self._flows = build_calendar(model), strata.flows
        self._measures = {"person_years": PERSON_DAYS, "entries": ENTRIES, "deaths": DEATHS}
        if model.study.keeps_background:
            self._measures["deaths_other_causes"] = OTHER_DEATHS
        member = strata.subgroups.reshape(len(strata.subgroups), -1)
        self._groups = {"": slice(member.shape[1])}
        if by:
            self._groups["_by_stratum"] = slice(member.shape[1], None)
            member = np.hstack([member, strata.joint.reshape(len(member), -1)])
        self._accumulate = Accumulator(strata.counts, member, strata.time_bins, max(self._measures.values()))

    @staticmethod
    def fixed(model: Model) -> Values:
        return {"age_start": list(model.study.age_groups.starts)}

    def tally(self, block: PatientBlock) -> None:
        tally_burden(self._flows, self._calendar, block.patients, block.episodes, block.scratch)

    def collect(self) -> Values:
        measures = self._accumulate()
        return {
            name + suffix: measures[measure, :, :, 1:, :, groups]
            for suffix, groups in self._groups.items()
            for name, measure in self._measures.items()
        }
