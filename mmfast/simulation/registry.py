"""The registry's eligible and enrolled patients, and the person-years and deaths of the enrolled."""

from collections.abc import Iterator

import numpy as np

from ..cube.layout import Variable
from ..kernels.flows import ALIVE_AT_END, DEATHS, PERSON_DAYS
from ..kernels.registry import NEW_ELIGIBLE, NEW_ENROLLED, Registry
from ..kernels.state import BLOCK, LINES
from .flows import FlowStrata, Pool, Settlement, by_year_and_age
from .frame import Fixed, Frame, Results, labels, store


class RegistryOutput:
    def __init__(self, frame: Frame) -> None:
        self._frame, model = frame, frame.model
        self.exists = any(policy.registry for policy in model.study.policies.values())
        self.strata = FlowStrata(model, [min(line, 1) for line in range(LINES)])
        self.rules = model.registry_rules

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
    def __init__(self, output: RegistryOutput) -> None:
        self._exists, strata = output.exists, output.strata
        flows = strata.new_flows()
        new = np.zeros(flows.counts.shape, np.int32)
        status = np.zeros(BLOCK if output.exists else 0, np.uint8)
        self.registry = Registry(output.rules, flows, new, status, np.zeros(BLOCK, bool))
        self._new = Pool(new.reshape(strata.shape), strata.subgroups)
        self._settlement = Settlement(flows.counts.reshape(strata.shape), strata.subgroups, strata.slots)

    def collect(self, results: Results, row: int) -> None:
        if not self._exists:
            return
        new, settled = self._new()[..., :-1, :, :], self._settlement()
        store(results, row, "registry_eligible", by_year_and_age(new[..., NEW_ELIGIBLE]))
        store(results, row, "registry_enrolled", by_year_and_age(new[..., NEW_ENROLLED]))
        store(results, row, "registry_person_years", by_year_and_age(settled[..., PERSON_DAYS]))
        store(results, row, "registry_deaths", by_year_and_age(settled[..., DEATHS]))
        alive = settled[:, :, :, 0, ..., ALIVE_AT_END].sum(axis=(2, -1))
        store(results, row, "registry_alive", alive.swapaxes(2, 3))
        self.registry.new.fill(0)
        self.registry.flows.counts.fill(0)
