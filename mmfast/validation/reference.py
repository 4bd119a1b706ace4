"""A second, plain simulation of a cube's own study, at each draw's own parameters.

It is written in NumPy, uses no kernel, and has random numbers of its own. A correct cube differs from it by
sampling error, and by the little that the simulator loses in cutting curves into pieces.
"""

import zlib
from collections.abc import Iterator

import numpy as np

from ..config.schema import Policy
from ..core.arrays import Array
from ..core.units import days_of_age
from ..model.model import Model, Parameters
from ..model.population import RATE_TABLES
from .audited import BY_AGE, AuditedSweep
from .exits import ReferenceExits
from .parameters import recorded_values
from .prescribing import Prescriber
from .projected import ProjectedSpans
from .susceptible import ExpectedFlows, Spans, exposure_chances
from .tallies import Tallies

HISTORIES = 2_000_000  # over all scenarios and variants: this sets the time that it takes
FEWEST_PATIENTS = 100_000
MOST_PER_PATIENT = 4  # beyond this, the cube's own sampling error is nearly all there is

_BATCH_PATIENTS, _BATCH_DRAWS = 30_000, 100

_SUSCEPTIBLE = ("susceptible_person_years", "susceptible_deaths", "susceptible_alive")

Patients = dict[str, Array]


class Reference:
    """``exact`` holds expected values and ``tallies`` the run's counts, both in simulants."""

    def __init__(self, sweep: AuditedSweep) -> None:
        self._sweep, model = sweep, sweep.model
        self._spans_of = ProjectedSpans if sweep.spec.model.population == "projected" else Spans
        self.spans = self._spans = self._spans_of(model)
        self._rng = np.random.default_rng(zlib.crc32(sweep.cube.attrs["provenance"].encode()))
        self._model = model
        self._take_rules(model)
        self._tallies = Tallies(sweep)

        self.central = self.spans.flows(
            {name: table.central for name, table in model.study.uncertain_tables.items()}
        )
        in_cube = max(self.central.cases.sum() * sweep.people * sweep.draws, 1)
        wanted = max(HISTORIES / len(sweep.runs), FEWEST_PATIENTS)
        self.per_patient = min(wanted / in_cube, MOST_PER_PATIENT)

        self._entries: Array = np.zeros(())
        self._by_draw: dict[str, list[Array]] = {}
        size = int(np.clip(_BATCH_PATIENTS * sweep.draws / (in_cube * self.per_patient), 1, _BATCH_DRAWS))
        size = 1 if sweep.rules_vary else size
        for first in range(0, sweep.draws, size):
            self._run(range(first, min(first + size, sweep.draws)))
        self.tallies = self._tallies.labelled()
        dims = dict(sweep.dims) | {"cases": ("draw",)}
        self.exact = {
            name: sweep.labelled(v, dims[name]) for name, v in self._by_draw.items() if name in dims
        }
        self.exact["entries"] = sweep.labelled(self._entries, (*BY_AGE, "subgroup"))

    def _take_rules(self, model: Model) -> None:
        if not np.array_equal(model.profiles.risks.age_cut_days, self._model.profiles.risks.age_cut_days):
            self._spans = self._spans_of(model)
        self._model, self._exposure = model, exposure_chances(model)
        self._prescribers = [Prescriber(model, model.study.policies[name]) for name in self._sweep.scenarios]

    def _run(self, draws: range) -> None:
        sweep, (model, drawn) = self._sweep, self._sweep.drawn(draws)
        if model is not self._model:
            self._take_rules(model)
        for name, values in recorded_values(model, drawn):
            self._by_draw.setdefault(name, []).append(values)
        found = list(self._diagnoses(drawn))
        everyone = {name: np.concatenate([part[name] for part in found]) for name in found[0]}
        exits = [ReferenceExits(model, line, drawn, sweep.variant_places) for line in sweep.study.lines]
        for variant in range(len(sweep.variants)):
            for first in range(0, max(len(everyone["draw"]), 1), 2 * _BATCH_PATIENTS):
                patients = {name: v[first : first + 2 * _BATCH_PATIENTS] for name, v in everyone.items()}
                for scenario in range(len(sweep.scenarios)):
                    self._tallies.add(
                        scenario, variant, list(self._lines(scenario, variant, patients, exits))
                    )

    def _diagnoses(self, drawn: list[Parameters]) -> Iterator[Patients]:
        """Each draw's patients. Its exact expected values are noted on the way."""
        sweep, spans, names = self._sweep, self._spans, ("population", *RATE_TABLES)
        cases = np.zeros(len(spans.sex))
        for draw, values in enumerate(each.tables for each in drawn):
            if draw == 0 or any(values[name] is not drawn[draw - 1].tables[name] for name in names):
                flows = spans.flows(values)
                cumulative = np.cumsum(flows.cases)
                exact = dict(zip(_SUSCEPTIBLE, spans.susceptible(values, flows), strict=True))
                exact["cases"] = spans.in_reported_years(flows.cases)
            for name, amount in exact.items():
                self._by_draw.setdefault(name, []).append(amount * sweep.people)
            cases += flows.cases
            count = self._rng.poisson(cumulative[-1] * sweep.people * self.per_patient)
            uniforms = np.sort(self._rng.random(count)) * cumulative[-1]
            span = np.searchsorted(cumulative[:-1], uniforms, side="right")
            yield self._patients(span, flows) | {"draw": np.full(count, draw)}
        chances = [1.0, *(table[spans.sex, spans.age_class] for table in self._exposure)]
        self._entries = self._entries + np.column_stack(
            [spans.by_age(cases * sweep.people * c) for c in chances]
        )

    def _patients(self, span: Array, flows: ExpectedFlows) -> Patients:
        spans, rng, hazard = self._spans, self._rng, flows.hazard_per_step[span]
        steps = -np.log1p(rng.random(len(span)) * np.expm1(-hazard * spans.steps[span])) / hazard
        onset = spans.first_step[span] + np.minimum(steps.astype(np.int64) + 1, spans.steps[span])
        sex, age_class = spans.sex[span], spans.age_class[span]
        profile = sex * self._exposure.shape[2] + age_class
        for chances in self._exposure:
            profile = 2 * profile + (rng.random(len(span)) < chances[sex, age_class])
        return {"start": onset, "age_days": spans.age_days[span], "profile": profile}

    def _lines(
        self, scenario: int, variant: int, diagnosed: Patients, exits: list[ReferenceExits]
    ) -> Iterator[Patients]:
        """Each line's patients, with their treatment and how the line ended."""
        model, prescriber, count = self._model, self._prescribers[scenario], len(diagnosed["draw"])
        policy, never = model.study.policies[self._sweep.scenarios[scenario]], model.clock.last_step + 1
        patients = diagnosed | {"person": np.arange(count), "previous": np.full(count, -1)}
        patients |= {
            name: np.zeros(count, bool) for name in ("exposed", "considered", "eligible", "enrolled")
        }
        patients["ruled_out"] = np.zeros(count, np.uint32)
        for line, line_exits in enumerate(exits):
            may_have = prescriber.may_have(patients)
            treatment = prescriber.choose(line, patients, may_have, self._rng)
            days, relapsed, other = line_exits.draw(variant, patients, treatment, self._rng)
            end = np.minimum(patients["start"] + days / model.clock.step_days + 1, never).astype(np.int64)
            joins = self._register(policy, line, patients, treatment)
            died = ~relapsed & (end < never)
            yield patients | {
                "treatment": treatment,
                "end": end,
                "relapsed": relapsed,
                "died": died,
                "died_of_other_cause": died & other,
                "joins": joins,
                "may_have": may_have,
            }
            exposed = patients["exposed"] | prescriber.exposes[treatment]
            going_on = np.flatnonzero(relapsed & (end < never))
            patients |= {"start": end, "previous": treatment, "exposed": exposed}
            patients["ruled_out"] = patients["ruled_out"] | prescriber.rules_out[treatment]
            patients = {name: values[going_on] for name, values in patients.items()}

    def _register(self, policy: Policy, line: int, patients: Patients, treatment: Array) -> Array:
        """Mark the eligible and the enrolled, and say who is newly eligible. Only a first start counts."""
        model, registry = self._model, policy.registry
        if registry is None:
            return np.zeros(len(treatment), bool)
        on_drug = np.array([t.drug == registry.drug for t in model.treatments.all])[treatment]
        day = patients["start"] * model.clock.step_days
        joins = on_drug & ~patients["considered"] & (day > max(model.clock.day(registry.opens), 0))
        joins &= (patients["age_days"] + day >= days_of_age(registry.min_age)) & (
            line + 1 >= registry.from_line
        )
        enrols = joins & (self._rng.random(len(joins)) < registry.enrolment)
        for name, now in (("considered", on_drug), ("eligible", joins), ("enrolled", enrols)):
            patients[name] = patients[name] | now
        return joins
