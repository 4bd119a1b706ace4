"""The patients whose history in a scenario diverges from the baseline's, under common random numbers."""

from typing import NamedTuple

from .branchless import select
from .jit import Array, hot, spliced
from .state import Line, Patients, Scratch, Uniforms, Workspace
from .treatment import Choices, choose_drugs, choose_regimens


class Differences(NamedTuple):
    """Where each scenario's tables are not the baseline's."""

    everyone: Array  # by scenario: whether its rules on eligibility differ
    drugs: Array  # (scenario, line)
    regimens: Array  # (scenario, line)
    treatments: Array  # (scenario, line, treatment): remembered or registered in another way


@spliced
def mark_diverging(
    choices: Choices,
    differences: Differences,
    line: Line,
    patients: Patients,
    uniforms: Uniforms,
    work: Workspace,
    scratch: Scratch,
) -> None:
    """Mark in ``work.simulated`` whoever another scenario would treat otherwise in this baseline line."""
    other = work.other_choice
    for scenario in range(1, len(differences.drugs)):
        diverges = work.simulated[scenario]
        if differences.drugs[scenario, line.number]:
            choose_drugs(choices, scenario, line, uniforms.drug, work.past, scratch, other)
            _mark_unlike(line, work.drug, other, diverges)
        if differences.regimens[scenario, line.number]:
            choose_regimens(choices, scenario, line, patients, uniforms, work.past, work.drug, scratch, other)
            _mark_unlike(line, line.treatment, other, diverges)
        _mark_treated(line, differences.treatments[scenario, line.number], scratch.chosen, diverges)


@hot
def _mark_unlike(line: Line, ours: Array, theirs: Array, diverges: Array) -> None:
    for j in range(line.size):
        diverges[line.patient[j]] |= ours[j] != theirs[j]


@hot
def _mark_treated(line: Line, is_special: Array, chosen: Array, diverges: Array) -> None:
    for treatment in range(len(is_special)):
        if is_special[treatment]:
            for k in range(select(line.treatment, line.size, treatment, treatment, chosen)):
                diverges[line.patient[chosen[k]]] = 1


@hot
def copy_diverging(
    baseline: Line, baseline_death: Array, diverges: Array, line: Line, death: Array, scratch: Scratch
) -> int:
    """Copy the diverging patients' episodes of one line, to be subtracted. Gives their number."""
    flags, chosen = scratch.flags[0], scratch.chosen
    for j in range(baseline.size):
        flags[j] = diverges[baseline.patient[j]]
    size = select(flags, baseline.size, 1, 1, chosen)
    for k in range(size):
        j = chosen[k]
        i = baseline.patient[j]
        line.patient[k], line.start[k], line.end[k] = i, baseline.start[j], baseline.end[j]
        line.treatment[k], line.outcome[k] = baseline.treatment[j], baseline.outcome[j]
        line.floored[k], line.barred[k], death[i] = baseline.floored[j], baseline.barred[j], baseline_death[i]
    return size
