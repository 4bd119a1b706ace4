"""Summing a tally's strata into groups that overlap, and leaving it empty for the next draw."""

from .jit import Array, hot, hot_kernel

_STRETCH = 512  # cells


@hot
def empty_into_groups(
    counts: Array, cells: int, member: Array, is_difference: bool, baseline: Array, pooled: Array
) -> None:
    """From the first cells of counts (stratum, cell) to (group, cell), as ``member[stratum, group]`` says.

    A later scenario is tallied as its difference from the baseline, which is added back here.
    """
    for group in range(len(pooled)):
        total, first_total = pooled[group], baseline[group]
        for cell in range(cells):
            total[cell] = first_total[cell] if is_difference else 0
    for stratum in range(len(counts)):
        for first in range(0, cells, _STRETCH):
            part, size, anything = counts[stratum, first:], min(_STRETCH, cells - first), 0
            for cell in range(size):
                anything |= part[cell]
            if anything:  # much of a tally is empty, and the rest is now in the processor's nearest cache
                for group in range(len(pooled)):
                    if member[stratum, group]:
                        add_cells(part, pooled[group, first:], size)
                for cell in range(size):
                    part[cell] = 0


@hot
def add_cells(part: Array, total: Array, cells: int) -> None:
    for cell in range(cells):
        total[cell] += part[cell]


@hot_kernel
def pool(counts: Array, member: Array, pooled: Array) -> None:
    """From counts (scenario, variant, stratum, cell) to (scenario, variant, group, cell)."""
    scenarios, variants, _, cells = counts.shape
    for variant in range(variants):
        for scenario in range(scenarios):
            run = (scenario, variant)
            empty_into_groups(counts[run], cells, member, scenario > 0, pooled[0, variant], pooled[run])
