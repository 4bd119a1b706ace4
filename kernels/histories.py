"""The main loop: a block of patients through every line of therapy, in every scenario and variant.

Scenarios share their random numbers, so most patients have the same history in all of them. The baseline is
run in full. For another scenario, only the patients who would be treated differently somewhere are run
again. Their baseline episodes are subtracted, and their episodes in this scenario are added. In a cohort
most patients diverge, so there every scenario is run in full.
"""

from typing import NamedTuple

from .competing import Background, apply_other_deaths, draw_exits, draw_other_deaths
from .diagnosis import draw_later_uniforms
from .divergence import Differences, copy_diverging, mark_diverging
from .jit import Array, hot, hot_kernel, spliced
from .lines import begin_first_line, begin_next_line, end_line
from .ratios import ExitTable
from .state import Episodes, Patients, Scratch, Uniforms, Workspace, line_of, lines_in
from .treatment import Choices, choose_drugs, choose_regimens, find_barred, pass_on_bars


class Disease(NamedTuple):
    """One draw's model of the lines of therapy."""

    first_line: int  # from 0
    last_step: int
    choices: Choices
    differences: Differences
    exits: ExitTable
    added_mortality: bool  # if so, `work.other_death` is filled beforehand


@hot
def _copy(source: Array, target: Array, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@spliced
def _add_scenario(
    index: int,
    count: int,
    disease: Disease,
    excess_over: Background | None,
    patients: Patients,
    uniforms: Uniforms,
    episodes: Episodes,
    work: Workspace,
    scratch: Scratch,
) -> None:
    """Simulate one pass. The baseline's also finds who diverges in each other scenario."""
    scenario, variant, choices = episodes.scenario[index], episodes.variant[index], disease.choices
    bars, first, sizes = choices.bars, disease.first_line, episodes.size[index]
    sizes[first] = begin_first_line(
        work.simulated[scenario],
        count,
        patients.onset,
        line_of(episodes, index, first),
        work.past,
        work.barred,
    )
    for number in range(first, lines_in(episodes)):
        line = line_of(episodes, index, number)
        if number > first:
            draw_later_uniforms(line, patients.key, uniforms, scratch)
        if bars.applies:
            find_barred(bars, scenario, choices.step_days, line, patients, work.barred)

        # Ratios cannot change anything before the first line ends, so it begins alike in all variants.
        if number == first and scenario == 0 and variant > 0:
            _copy(episodes.treatment[0, first], line.treatment, count)
            for other in range(1, len(disease.differences.everyone)):
                _copy(work.diverging_at_first[other], work.simulated[other], count)
        else:
            choose_drugs(choices, scenario, line, uniforms.drug, work.past, scratch, work.drug)
            choose_regimens(
                choices, scenario, line, patients, uniforms, work.past, work.drug, scratch, line.treatment
            )
            if scenario == 0:
                mark_diverging(choices, disease.differences, line, patients, uniforms, work, scratch)
            if number == first and scenario == 0:
                for other in range(1, len(disease.differences.everyone)):
                    _copy(work.simulated[other], work.diverging_at_first[other], count)

        draw_exits(disease.exits, variant, line, patients.profile, uniforms, scratch.integers[0], work.steps)
        if disease.added_mortality:
            apply_other_deaths(line, work.other_death, work.steps)
        if excess_over is not None:
            draw_other_deaths(excess_over, line, patients, uniforms, scratch, work.steps)
        end_line(line, work.steps, disease.last_step, episodes.death[index])

        if number + 1 < lines_in(episodes):
            following, relapsed = line_of(episodes, index, number + 1), scratch.chosen
            size = sizes[number + 1] = begin_next_line(
                line, following, choices.next_past[scenario], work.past, relapsed
            )
            if bars.applies:
                pass_on_bars(bars.after_treatment[scenario], line.treatment, relapsed, size, work.barred)


@spliced
def _subtract_baseline(
    episodes: Episodes, baseline: int, index: int, diverges: Array, scratch: Scratch
) -> None:
    for number in range(lines_in(episodes)):
        source, line = line_of(episodes, baseline, number), line_of(episodes, index, number)
        episodes.size[index, number] = copy_diverging(
            source, episodes.death[baseline], diverges, line, episodes.death[index], scratch
        )


@hot_kernel
def follow_block(
    count: int,
    disease: Disease,
    excess_over: Background | None,
    patients: Patients,
    uniforms: Uniforms,
    episodes: Episodes,
    work: Workspace,
    scratch: Scratch,
) -> None:
    """Fill every pass of ``episodes``. Each variant's passes begin with its baseline.

    ``excess_over`` is for excess mortality. With None, Numba does not compile that part.
    """
    for scenario in range(1, len(disease.differences.everyone)):
        diverges, everyone = work.simulated[scenario], disease.differences.everyone[scenario]
        for i in range(count):
            diverges[i] = everyone
    baseline = 0
    for index in range(len(episodes.sign)):
        scenario = episodes.scenario[index]
        if scenario == 0:
            baseline = index
        if episodes.sign[index] < 0:
            _subtract_baseline(episodes, baseline, index, work.simulated[scenario], scratch)
        else:
            _add_scenario(index, count, disease, excess_over, patients, uniforms, episodes, work, scratch)
