"""One patient's history, line by line."""

import math
from typing import NamedTuple

import numpy as np
from mmfast.kernels.state import CAUSE, DRUG, ENROLMENT, EXIT, OTHER_CAUSE, REGIMEN, TRANSPLANT

from mmfast.model.sampling import decision_named

from .inputs import YEAR, exponential, lot


class Line(NamedTuple):
    number: int
    start: int  # its first day; it is dated the day before
    end: float  # the day after its last; inf if it outlasts the run
    outcome: str  # relapse, death, other cause or censored
    drug: str | None
    regimen: str
    treatment: str
    floored: bool


class History:
    def __init__(self, inputs, policy, levels, patient):
        self.inputs, self.spec, self.policy, self.patient = inputs, inputs.spec, policy, patient
        self.rows = [*self.spec.ratios.items(), *(row for level in levels for row in level.ratios.items())]
        self.risks = {name: self._is_exposed(name, f) for name, f in self.spec.risk_factors.items()}
        self.lines = []
        while not self.lines or self.lines[-1].outcome == "relapse":
            self.lines.append(self._next_line())
        self.eligible_in = self._eligible_line()
        self.enrolled = bool(self.eligible_in) and lot(patient.key, ENROLMENT) < policy.registry.enrolment

    def age(self, day):
        return (self.patient.age_days + day) / YEAR

    def _is_exposed(self, name, factor):
        def fits(row):
            return row.sex in (None, self.patient.sex) and _in_range(row, self.age(self.patient.onset_day))

        if factor.share is None:
            return fits(factor)
        return lot(self.patient.key, decision_named(name)) < [r.value for r in factor.share if fits(r)][-1]

    def _next_line(self):
        number = len(self.lines) + 1
        start = self.lines[-1].end if self.lines else self.patient.onset_day
        group = self.policy.retreatment.drugs if self.policy.retreatment else ()
        exposed = any(line.drug in group for line in self.lines)
        drug = _choose(self._drug_chances(number, start, group, exposed), self._lot(DRUG))
        regimen = treatment = _choose(self._mix(number, start, drug), self._lot(REGIMEN))
        transplant = self.policy.transplant
        if exposed and drug in group:
            treatment += "_retreated"
        if number == 1 and transplant and lot(self.patient.key, TRANSPLANT) < transplant.share:
            treatment += "+ASCT"

        days, outcome, floored = self._exit(number, *self._ratios(number, regimen, treatment))
        if self.spec.model.mortality == "excess" and (other := self._other_death(start)) < days:
            days, outcome = other, "other cause"
        end = start + (days // self.inputs.step + 1) * self.inputs.step
        end, outcome = (int(end), outcome) if end <= self.inputs.days else (math.inf, "censored")
        return Line(number, start, end, outcome, drug, regimen, treatment, floored)

    def _lot(self, decision):
        return lot(self.patient.key, decision + len(self.lines))

    def _coverage(self, drug, number, day):
        points = self.policy.drugs[drug].coverage.get(f"line_{number}")
        if points is None:
            return 0.0
        return np.interp(day, [self.inputs.day(date) for date, _ in points], [share for _, share in points])

    def _drug_chances(self, number, day, group, exposed):
        drugs = [*self.spec.drugs, *sorted(self.policy.drugs.keys() - self.spec.drugs.keys())]
        chances = {drug: self._coverage(drug, number, day) for drug in drugs if drug in self.policy.drugs}
        if combined := sum(chances[drug] for drug in group):
            again, ever = self.policy.retreatment.chance, 0
            for earlier in range(1, number):
                ever = min(ever + sum(self._coverage(drug, earlier, day) for drug in group) - again * ever, 1)
            naive = (combined - again * ever) / (1 - ever) if ever < 1 else float(combined > again)
            left_by_others = 1 - (sum(chances.values()) - combined)
            chance = min(again if exposed else max(naive, 0), left_by_others)
            chances |= {drug: chance * chances[drug] / combined for drug in group}
        for rule in self.policy.sequencing.values():
            if self.lines and self.lines[-1].drug == rule.after:
                both = chances[rule.withhold] + chances[rule.instead]
                chances[rule.withhold] = min(rule.chance.get(f"line_{number}", 0), both)
                chances[rule.instead] = both - chances[rule.withhold]
        return {d: chance for d, chance in chances.items() if day > 0 or self.policy.drugs[d].prevalent}

    def _fits(self, when, number):
        return (
            number in (when.line or [number])
            and when.sex in (None, self.patient.sex)
            and all(self.risks[name] == exposed for name, exposed in when.factors.items())
        )

    def _mix(self, number, day, drug):
        shares = {drug or "residual": 1}
        previous = {self.lines[-1].regimen, self.lines[-1].drug} if self.lines else set()
        for row in self.policy.mix.values():
            when = row.when
            if (
                row.drug == drug
                and self._fits(when, number)
                and _in_range(when, self.age(day))
                and (when.date_from is None or day >= self.inputs.day(when.date_from))
                and (when.previous is None or previous & set(when.previous))
            ):
                shares = row.shares
        return {regimen: share / sum(shares.values()) for regimen, share in shares.items()}

    def _ratios(self, number, regimen, treatment):
        """The products of all death ratios and of all relapse ratios that apply."""
        if not self.spec.model.ratios:
            return 1, 1
        rows = [(name, row) for name, row in self.rows if self._fits(row.when, number)]
        has_own_row = any(treatment in (row.when.treatment or ()) for _, row in rows)
        rated_as = treatment if has_own_row else regimen
        ratios = {"death": 1.0, "relapse": 1.0}
        for kind in ratios:
            for name, row in rows:
                if rated_as in (row.when.treatment or [rated_as]):
                    ratios[kind] *= self.inputs.ratio(
                        getattr(row, kind), row.percentile or name, row.opposite
                    )
            if treatment.endswith("+ASCT") and not has_own_row and self.spec.transplant:
                ratios[kind] *= getattr(self.spec.transplant, kind)
            for name, factor in self.spec.risk_factors.items():
                if getattr(factor, kind) and factor.within.items() <= self.risks.items():
                    ratios[kind] *= self.inputs.risk_effect(name, getattr(factor, kind), self.risks[name])
        return ratios.values()

    def _exit(self, number, death_ratio, relapse_ratio):
        """The exact days until the line ends, the cause, and whether the relapse hazard met its floor."""
        curves = {endpoint: curve for (n, endpoint), curve in self.inputs.hazards.items() if n == number}
        changes = sorted({day for curve in curves.values() for day in curve if day < self.inputs.days})
        background = self.inputs.background[number - 1] if self.spec.model.mortality == "excess" else 0
        left, floored = exponential(self.patient.key, EXIT + number - 1), False
        for day, until in zip(changes, [*changes[1:], math.inf], strict=True):
            rate = {name: curve[max(d for d in curve if d <= day)] for name, curve in curves.items()}
            death = rate["os"] if "os" in rate else rate["death"]
            if "pfs" in rate:
                relapse = rate["pfs"] * relapse_ratio - death * death_ratio
            else:
                relapse = rate.get("relapse", 0) * relapse_ratio
            floored |= relapse < 0
            death = max(death - background, 0) * death_ratio
            total = death + max(relapse, 0)
            if total and (exit_day := day + left / total * YEAR) < until:
                return exit_day, "death" if self._lot(CAUSE) < death / total else "relapse", floored
            left -= total and total * (until - day) / YEAR
        return 1e30, "censored", floored

    def _other_death(self, start):
        left = exponential(self.patient.key, OTHER_CAUSE + len(self.lines))
        for steps, hazard in enumerate(self.patient.background[start // self.inputs.step :].tolist()):
            if left < hazard:
                return (steps + left / hazard) * self.inputs.step
            left -= hazard
        return math.inf

    def _eligible_line(self):
        """The number of the line in which the patient becomes eligible for the registry, if any."""
        terms = self.policy.registry
        first = next((line for line in self.lines if terms and line.drug == terms.drug), None)
        if (
            first
            and first.start > max(self.inputs.day(terms.opens), 0)
            and first.number >= terms.from_line
            and self.age(first.start) >= terms.min_age
        ):
            return first.number
        return None


def _in_range(row, age):
    return (row.age_from or 0) <= age < (row.age_below or math.inf)


def _choose(chances, number):
    for option, chance in chances.items():
        if number < chance:
            return option
        number -= chance
    return None
