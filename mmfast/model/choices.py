"""Every scenario's treatment rules as tables, and where they differ from the first scenario's."""

from typing import Any

import numpy as np

from ..config.schema import Policy
from ..config.study import Study
from ..config.treatments import TreatmentHistory, Treatments
from ..core.arrays import Array
from ..core.errors import refuse
from ..core.units import days_of_age
from ..kernels.divergence import Differences
from ..kernels.registry import RegistryRules
from ..kernels.state import CERTAIN
from ..kernels.treatment import NO_TREATMENT, Bars, Choices
from .coverage import coverage_faults, drug_chances
from .eligibility import build_bars, sequence_table
from .profiles import Profiles, threshold
from .regimens import Mixes


def build_choices(study: Study, profiles: Profiles, ages: int) -> Choices:
    treatments, lines, clock = study.treatments, len(study.lines), study.clock
    refuse(coverage_faults(study))
    policies = list(study.policies.values())
    followed = {rule.after for policy in policies for rule in policy.sequencing.values()}
    retreats = any(policy.retreatment for policy in policies)
    pasts = [
        (exposed and retreats, last.drug if last and last.drug in followed else None)
        for exposed, last in treatments.histories
    ]
    rules = list(dict.fromkeys(pasts))
    chances = np.array([[drug_chances(study, p, *rule) for rule in rules] for p in policies])
    first = study.spec.first_line - 1
    chances[:, 1:, first] = chances[:, :1, first]  # nobody has a past in their first line
    drug_threshold = threshold(np.pad(chances.swapaxes(1, 2), [(0, 0)] * 4 + [(1, 0)]).cumsum(axis=-1))

    mixes = Mixes(study, profiles, ages)
    bars, sequence = build_bars(study, profiles, ages), sequence_table(study)
    refuse(mixes.gaps(_drugs_given(study, drug_threshold, bars, sequence)))
    mix = np.maximum(mixes.mix, 0).astype(np.uint32)
    first_threshold, treatment = mixes.option_tables()
    transplant = np.array([policy.transplant.share if policy.transplant else 0 for policy in policies])

    by_past, by_step, by_age, by_profile = mixes.contexts
    by_past_and_drug = mix[:, :, by_past // mix[0, 0, 0].size, 0, 0, 0]
    options = first_threshold.shape[1]
    return Choices(
        step_days=clock.step_days,
        drugs=drug_threshold.shape[-1],
        rule_cell=np.array([rules.index(past) * drug_threshold[0, 0, 0].size for past in pasts], np.uint32),
        drug_threshold=np.ascontiguousarray(drug_threshold.reshape(len(policies), lines, -1)),
        options=options,
        mix_cell=mix.reshape(len(policies), lines, -1) * np.uint32(options),
        past_context=by_past,
        step_context=by_step,
        age_context=by_age,
        profile_context=by_profile,
        by_patient=mix.shape[4:6] != (1, 1),
        regimen_threshold=first_threshold.ravel(),
        treatment=treatment.reshape(-1, 2),
        transplant_threshold=threshold(transplant),
        next_past=np.array([_next_past(policy, treatments) for policy in policies], np.uint16),
        plain_treatment=np.ascontiguousarray(treatment[by_past_and_drug, 0, 0]),
        plain=options == 1 and not transplant.any() and mix.shape[3:6] == (1, 1, 1),
        bars=bars,
        sequence=sequence,
        sequence_step=0
        if study.is_cohort
        else clock.first_step_dated(clock.new_year(clock.first_reported_year)),
    )


def _drugs_given(study: Study, drug_threshold: Array, bars: Bars, sequence: Array) -> Array:
    """By (scenario, line, drug): whether the rules can give it to anyone. The last "drug" is none."""
    width = np.diff(drug_threshold.astype(np.int64), append=CERTAIN)
    given: Any = width.reshape(*width.shape[:2], -1, width.shape[-1]).max(axis=2) > 0
    given[..., -1] |= (given & (bars.drug_bit > 0)).any(axis=-1)
    given[:, : study.spec.first_line - 1] = False
    if study.is_cohort:
        given[sequence[..., 0] != NO_TREATMENT] = False
    return given


def treatments_given(study: Study, choices: Choices) -> Array:
    """By (line, treatment): whether any scenario can give it."""
    treatments = study.treatments
    given = np.zeros((len(study.lines), len(treatments)), bool)
    thresholds = choices.drug_threshold.reshape(*choices.drug_threshold.shape[:2], -1, choices.drugs)
    for scenario, line, drug in np.argwhere(_drugs_given(study, thresholds, choices.bars, choices.sequence)):
        mixes = np.unique(choices.mix_cell[scenario, line, drug :: choices.drugs])
        cells = np.add.outer(mixes, np.arange(choices.options))
        forms = 2 if line == 0 and choices.transplant_threshold[scenario] else 1
        options = choices.treatment[cells, :forms][choices.regimen_threshold[cells] < CERTAIN].ravel()
        name = [*treatments.drugs, None][drug]
        given[line, [t for t in options if treatments.all[t].drug == name]] = True
    for line, sequenced in enumerate(choices.sequence.swapaxes(0, 1)):
        given[line, sequenced[sequenced != NO_TREATMENT]] = True
    return given


def _next_past(policy: Policy, treatments: Treatments) -> list[list[int]]:
    group = policy.retreatment.drugs if policy.retreatment else ()
    index = {history: number for number, history in enumerate(treatments.histories)}
    return [
        [
            index[TreatmentHistory(exposed or treatment.drug in group, treatment)]
            for treatment in treatments.all
        ]
        for exposed, _ in treatments.histories
    ]


def build_registry_rules(study: Study) -> RegistryRules:
    clock, treatments = study.clock, study.treatments
    registries = [policy.registry if study.has_registry else None for policy in study.policies.values()]
    return RegistryRules(
        on_drug=np.array([[r is not None and t.drug == r.drug for t in treatments.all] for r in registries]),
        first_step=np.array([clock.first_step_dated(clock.day(r.opens)) if r else 0 for r in registries]),
        first_line=np.array([r.from_line - 1 if r else 0 for r in registries]),
        min_age_days=days_of_age([r.min_age if r else 0 for r in registries]),
        enrolment_threshold=threshold(np.array([r.enrolment if r else 0 for r in registries])),
    )


def find_differences(study: Study, choices: Choices, registry: RegistryRules) -> Differences:
    def differs(table: Array, keep: int) -> Array:
        return (table != table[0]).any(axis=tuple(range(keep, table.ndim)))

    lines, bars = np.arange(len(study.lines)), choices.bars
    terms = np.column_stack([registry.first_step, registry.min_age_days, registry.enrolment_threshold])
    other_terms = differs(terms, 1)[:, None] | differs(lines >= registry.first_line[:, None], 2)
    registered = (other_terms[:, :, None] & registry.on_drug[0]) | differs(registry.on_drug, 2)[:, None]
    transplants = differs(choices.transplant_threshold, 1)[:, None] & (lines == 0)
    return Differences(
        everyone=differs(bars.by_age, 1) | differs(bars.by_profile, 1) | differs(bars.after_treatment, 1),
        drugs=differs(choices.drug_threshold, 2),
        regimens=differs(choices.mix_cell, 2) | transplants | differs(choices.sequence, 2),
        treatments=registered | differs(choices.next_past.swapaxes(1, 2), 2)[:, None],
    )
