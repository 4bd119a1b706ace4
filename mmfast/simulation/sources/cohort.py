"""A cohort of patients who all begin one line on day 0."""

from collections.abc import Iterator

import numpy as np

from ...kernels.cohort import Cohort, next_cohort_patients
from ...kernels.draws import HALVES
from ...model.cohort import CohortPatients
from ...model.model import Model, Parameters
from ...model.profiles import threshold
from ...model.sobol import sobol_dimensions
from ..block import PatientBlock
from ..outputs.output import Values


class CohortSource:
    """``size`` patients in each draw."""

    def __init__(self, model: Model, size: int) -> None:
        assert isinstance(model.people, CohortPatients)
        self._study, self._people = study, people = model.study, model.people
        bits = {name: 1 << place for place, name in enumerate(reversed(study.subgroups))}
        given = study.patients.exposed if study.patients else {}
        self._cohort = Cohort(
            seed=model.seed,
            size=size,
            sex=people.sex,
            age_days=people.age_days,
            threshold=threshold(np.cumsum(people.share) - people.share),
            row_cohort=people.rows,
            row_exposed=sum(
                (bits[name] * each for name, each in given.items()), np.zeros(len(people.rows), int)
            ),
            given_bits=sum(bits[name] for name in given),
            risks=model.profiles.risks,
            sobol=sobol_dimensions(study.spec.first_line),
        )
        self.background = people.pieces.background(np.zeros(0))
        self._mortality: list[object] = []

    def begin(self, parameters: Parameters) -> Values:
        if self._study.keeps_background:
            tables = [parameters.tables[name] for name in ("all_cause_mortality", "myeloma_mortality")]
            if list(map(id, tables)) != list(map(id, self._mortality)):
                mortality, cumulative = self._people.background(parameters.tables)
                self.background = self.background._replace(mortality=mortality, cumulative=cumulative.ravel())
                self._mortality = list(tables)
        return {}

    def fill(self, draw: int, block: PatientBlock) -> Iterator[None]:
        for block.half in range(HALVES):
            done = 0
            while done < (self._cohort.size + block.half) // HALVES:
                block.count = next_cohort_patients(
                    self._cohort, draw, block.half, done, block.patients, block.uniforms, block.scratch
                )
                done += block.count
                yield
