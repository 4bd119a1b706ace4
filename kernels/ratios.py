"""Applying one draw's hazard ratios to its hazards, for each kind of patient and treatment."""

from typing import NamedTuple

import numpy as np

from .jit import Array, hot_kernel
from .state import CERTAIN, LINES

_NEVER_STEPS = 1e200


class LineHazards(NamedTuple):
    """One draw's input hazards per step, in pieces, the lines end to end."""

    first_piece: Array  # by line; one more entry closes the last
    start: Array  # steps since the line's start
    death: Array
    own_death: Array  # `death` less the background that the patients keep apart, if they do
    relapse: Array  # PFS where `subtracts`
    subtracts: Array  # by line


class Strata(NamedTuple):
    """Which ratios apply to each (variant, line, profile x treatments + treatment)."""

    first_term: Array  # into `term`; the last axis has one more entry
    term: Array  # the index of a ratio


EXIT_ENTRY = np.dtype(
    [
        ("start", np.float64),
        ("steps_per_hazard", np.float64),
        ("death_threshold", np.uint32),  # a cause lot below this means death
        ("floored", np.uint32),  # whether the relapse hazard has been raised to 0 by now
    ],
    align=True,
)


class ExitTable(NamedTuple):
    """The hazard of leaving a line. Each stratum of a line has one entry for each piece."""

    first_entry: Array  # by line
    pieces: Array  # by line
    treatments: int
    cumulative: Array  # (variant, entry), at the piece's start
    entries: Array  # an EXIT_ENTRY by (variant, entry)


@hot_kernel
def apply_ratios(hazards: LineHazards, strata: Strata, ratios: Array, table: ExitTable) -> None:
    """death = os x HR_os, and relapse = max(pfs x HR_pfs - death, 0) or else relapse x HR_relapse."""
    for variant in range(len(strata.first_term)):
        for line in range(LINES):
            first_term = strata.first_term[variant, line]
            entry = table.first_entry[line]
            for stratum in range(len(first_term) - 1):
                death_ratio = relapse_ratio = 1.0
                for term in strata.term[first_term[stratum] : first_term[stratum + 1]]:
                    death_ratio *= ratios[term, 0]
                    relapse_ratio *= ratios[term, 1]

                cumulative = total = start = 0.0
                floored = False
                for piece in range(hazards.first_piece[line], hazards.first_piece[line + 1]):
                    cumulative += total * (hazards.start[piece] - start)
                    start = hazards.start[piece]
                    relapse = hazards.relapse[piece] * relapse_ratio
                    if hazards.subtracts[line]:
                        relapse -= hazards.death[piece] * death_ratio
                    floored |= relapse < 0.0
                    death = hazards.own_death[piece] * death_ratio
                    total = death + max(relapse, 0.0)

                    row = table.entries[variant, entry]
                    table.cumulative[variant, entry], row.start, row.floored = cumulative, start, floored
                    row.steps_per_hazard = 1.0 / total if total > 0.0 else _NEVER_STEPS
                    row.death_threshold = int((death / total if total > 0.0 else 1.0) * CERTAIN + 0.5)
                    entry += 1
