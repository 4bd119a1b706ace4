"""The registry's eligible and enrolled patients, and the person-years and deaths of the enrolled."""

from collections.abc import Iterator

import numpy as np

from ..cube.layout import Variable
from ..kernels.flows import ALIVE_AT_END, DEATHS, PERSON_DAYS, Calendar
from ..kernels.registry import NEW_ELIGIBLE, NEW_ENROLLED, Registry
from ..kernels.state import LINES
from .flows import FlowStrata, Pool, Settlement
from .frame import Fixed, Frame, Results, labels, store


class RegistryOutput:
    def __init__(self, frame: Frame) -> None:
        self._frame, model = frame, frame.model
        self.exists = any(policy.registry for policy in model.study.policies.values())
        self.strata = FlowStrata(model, [min(line, 1) for line in range(LINES)])
        self.rules, self.first_slot = model.registry_rules, model.clock.burn_in_years + 1

    def fixed(self) -> list[Fixed]:
        meaning = "MM is myeloma in line 1, RRMM relapsed or refractory myeloma in later lines"
        return [labels("state", ("MM", "RRMM"), meaning)] if self.exists else []

    def variables(self) -> Iterator[Variable]:
        if self.exists:
            frame, dims = self._frame, ("year", "age_group", "sex", "subgroup", "state")
            yield frame.persons(
                "registry_eligible", dims, "newly eligible for the registry, the enrolled included"
            )
            yield frame.persons("registry_enrolled", dims, "newly enrolled in the registry")
            yield frame.person_years("registry_person_years", dims, "person-years of the enrolled")
            yield frame.persons("registry_deaths", dims, "deaths of the enrolled")
            yield frame.persons("registry_alive", ("date", "state"), "enrolled patients alive")

    def working_bytes(self) -> int:
        return 2 * self.strata.working_bytes(self.strata.subgroups)


class RegistryTally:
    def __init__(self, output: RegistryOutput, calendar: Calendar, block: int) -> None:
        self._output, flows = output, output.strata.new_flows()
        new = np.zeros((*flows.counts.shape[:-1], 2), np.int32)
        status = np.zeros(block if output.exists else 0, np.uint8)
        self.registry = Registry(output.rules, flows, new, status, np.full(block, LINES, np.uint8))
        self._new = Pool(new, output.strata.subgroups)
        self._settlement = Settlement(flows, output.strata.subgroups, calendar)

    def collect(self, results: Results, row: int) -> None:
        if not self._output.exists:
            return
        first = self._output.first_slot
        new, settled = np.moveaxis(self._new(), (4, 5), (2, 3))[:, :, first:-1], self._settlement()
        store(results, row, "registry_eligible", new[..., NEW_ELIGIBLE])
        store(results, row, "registry_enrolled", new[..., NEW_ENROLLED])
        store(results, row, "registry_person_years", settled[PERSON_DAYS, :, :, first:])
        store(results, row, "registry_deaths", settled[DEATHS, :, :, first:])
        store(
            results, row, "registry_alive", settled[ALIVE_AT_END, :, :, first - 1 :, :, :, 0].sum(axis=(3, 4))
        )
        self.registry.new.fill(0)
        self.registry.flows.counts.fill(0)
