"""A nation's prevalent and new cases."""

from collections.abc import Iterator

import numpy as np

from ...core.units import DAYS_PER_YEAR
from ...kernels.draws import HALVES
from ...kernels.incidence import Nation, Onsets, next_patients
from ...model.model import Model, Parameters
from ..block import PatientBlock
from ..outputs.output import Values


class NationSource:
    """The patients among ``population`` people, who stand for the whole nation."""

    def __init__(self, model: Model, population: int) -> None:
        self._population, cohorts = model.population, model.population.cohorts
        self._cumulative = cumulative = model.population.new_cumulative_incidence()
        self._nation = Nation(
            seed=model.seed,
            population=population,
            step_days=model.clock.step_days,
            share=np.zeros(len(cohorts.sex)),
            sex=cohorts.sex,
            age_days=cohorts.age_days,
            onsets=Onsets(
                width=cohorts.piece_start.shape[1],
                piece_start=cohorts.piece_start.reshape(-1),
                case_chance=cumulative.case_chance.reshape(-1),
                case_scale=cumulative.case_scale.reshape(-1),
                steps_per_hazard=cumulative.steps_per_hazard.reshape(-1),
            ),
            risks=model.profiles.risks,
            people=np.zeros(len(cohorts.sex), np.int64),
            cursor=np.zeros(3, np.int64),
        )
        self.background = model.population.pieces.background(cumulative.background_hazard)

    def begin(self, parameters: Parameters) -> Values:
        population = self._population
        demography = population.demography(parameters.tables)
        self.background = self.background._replace(mortality=demography.mortality)
        person_days, deaths, alive = population.follow(parameters.tables, demography, self._cumulative)
        self._nation.share[:] = demography.share
        return {
            "susceptible_person_years": person_days * (population.persons / DAYS_PER_YEAR),
            "susceptible_deaths": deaths * population.persons,
            "susceptible_alive": alive * population.persons,
        }

    def fill(self, draw: int, block: PatientBlock) -> Iterator[None]:
        for block.half in range(HALVES):
            self._nation.cursor.fill(0)
            block.count = room = len(block.patients.key)
            while block.count == room:
                block.count = next_patients(
                    self._nation, draw, block.half, block.patients, block.uniforms, block.scratch
                )
                yield
