"""Finding the patients whose history in a later scenario parts from that in the first."""

from typing import NamedTuple

from .jit import Array, hot
from .state import Workspace
from .treatment import Choices, choose_drugs, choose_regimens


class Differences(NamedTuple):
    """Where each scenario's tables are not the first one's."""

    drugs: Array  # (scenario, line)
    regimens: Array  # (scenario, line)
    treatments: Array  # (scenario, line, treatment): remembered or registered in another way


@hot
def find_parted(choices: Choices, differences: Differences, variant: int, line: int, work: Workspace) -> None:
    """Mark in ``work.parted`` whoever a later scenario would treat otherwise in this line.

    Line 1 begins alike in all variants, so its marks start them all afresh.
    """
    patients, episodes, lots, scratch, _, _, parted, other = work
    count, patient = episodes.count_in[line], episodes.patient[line]
    drug, treatment = lots.drug[line], episodes.treatment[line]
    for scenario in range(1, len(parted)):
        marks = parted[scenario, variant]
        for i in range(count if line == 0 else 0):
            marks[i] = False
        if differences.drugs[scenario, line]:
            choose_drugs(choices, scenario, line, episodes, lots, scratch, other)
            for j in range(count):
                marks[patient[j]] |= other[j] != drug[j]
        if differences.regimens[scenario, line]:
            choose_regimens(choices, scenario, line, patients, episodes, lots, scratch, other)
            for j in range(count):
                marks[patient[j]] |= other[j] != treatment[j]
        for special in range(differences.treatments.shape[2]):
            for j in range(count if differences.treatments[scenario, line, special] else 0):
                marks[patient[j]] |= treatment[j] == special
        for later in range(1, parted.shape[1] if line == 0 else 0):
            for i in range(count):
                parted[scenario, later, i] = marks[i]
