"""The susceptible, stepped as cohorts by sex and month of birth, and the patients whom they yield."""

import math
from itertools import count
from typing import NamedTuple

import numpy as np
from mmfast.kernels.state import GAP, ONSET

from .inputs import SEXES, YEAR, exponential, subkey, uniform

ROUNDING = 3  # the part of a draw whose numbers round the cohorts to whole people


class Patient(NamedTuple):
    key: np.uint64
    half: int
    sex: str
    age_days: int  # on the start date
    onset_day: int  # 0 for a prevalent case
    background: np.ndarray  # the susceptible's hazard of death in each step


class Cohorts:
    """Arrays by (cohort, step). Step 0 is the start date."""

    def __init__(self, inputs):
        self.step = inputs.step
        born = [(sex, *cohort) for sex in (0, 1) for cohort in _birth_months(inputs)]
        self.sex, self.age_days, part = map(np.array, zip(*born, strict=True))
        self.persons = part * inputs.table("population", self.sex, 0, self.age_days)
        self.national = (part * _central_population(inputs, self.sex, self.age_days)).sum()

        day = np.arange(inputs.days // inputs.step) * inputs.step  # rates are read at the step's start
        incidence, prevalence, all_cause, myeloma = (
            inputs.table(name, self.sex[:, None], day, self.age_days[:, None] + day)
            for name in ("incidence", "prevalence", "all_cause_mortality", "myeloma_mortality")
        )
        falling_ill = incidence / (1 - prevalence) * inputs.step / YEAR
        self.dying = np.maximum(all_cause - myeloma, 0) * inputs.step / YEAR

        well, cases, deaths = [1 - prevalence[:, 0]], [prevalence[:, 0]], [np.zeros(len(born))]
        for ill, dead in zip(falling_ill.T, self.dying.T, strict=True):
            leaving = well[-1] * -np.expm1(-ill - dead)
            cases.append(leaving * ill / np.maximum(ill + dead, 1e-300))
            deaths.append(leaving - cases[-1])
            well.append(well[-1] - leaving)
        self.well, self.cases, self.deaths = np.transpose(well), np.transpose(cases), np.transpose(deaths)

    def patients(self, seed, draw, population):
        key, ill_by = subkey(subkey(0, seed), draw), self.cases.cumsum(axis=1)
        for half in (0, 1):
            expected = (population + half) // 2 * self.persons / self.national
            people = np.diff(np.cumsum([uniform(subkey(key, ROUNDING), half), *expected]).astype(int))
            for c in np.flatnonzero(people * ill_by[:, -1]):
                for person in _falling_ill(subkey(subkey(key, half), c), people[c], ill_by[c, -1]):
                    onset = int(np.argmax(ill_by[c] > uniform(person, ONSET) * ill_by[c, -1]))
                    sex, age_days = SEXES[self.sex[c]], int(self.age_days[c])
                    yield Patient(person, half, sex, age_days, onset * self.step, self.dying[c])


def _falling_ill(cohort_key, people, chance):
    """The keys of a cohort's patients. The number of people from one to the next is geometric."""
    passed = 0
    for found in count():
        key = subkey(cohort_key, found)
        passed += int(exponential(key, GAP) / -math.log1p(-chance)) + 1
        if passed > people:
            return
        yield key


def _birth_months(inputs):
    """Each cohort's age in days, and its part of its age group."""
    edges = list(inputs.study.tables["population"].age_edges)
    if math.isinf(edges[-1]):
        edges[-1] = 2 * edges[-2] - edges[-3]
    for start, end in zip(edges, edges[1:], strict=False):  # noqa: RUF007
        youngest = max(start, inputs.spec.model.min_age)
        months = math.ceil((end - youngest) * 12)
        for month in range(months):
            age = youngest + (end - youngest) * (month + 0.5) / months
            yield math.ceil(age * YEAR - 0.5), (end - youngest) / months / (end - start)


def _central_population(inputs, sex, age_days):
    return type(inputs)(inputs.study, {}).table("population", sex, 0, age_days)
