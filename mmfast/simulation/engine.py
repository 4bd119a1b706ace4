"""One draw, from top to bottom."""

from collections.abc import Sequence

from ..kernels.competing import date_other_deaths
from ..kernels.divergence import Differences
from ..kernels.histories import Disease, follow_block
from ..kernels.ratios import apply_ratios
from ..kernels.registry import mark_registry
from ..model.model import Model, Parameters
from .block import PatientBlock
from .outputs.output import Output, Values
from .sources.source import PatientSource


class Engine:
    """One thread's buffers."""

    def __init__(
        self, model: Model, source: PatientSource, outputs: Sequence[Output], block: PatientBlock
    ) -> None:
        self.model, self.source, self.outputs, self.block = model, source, outputs, block
        self._has_registry = model.study.has_registry
        self.exits = model.hazards.new_exit_table()
        # Where every scenario is run in full, nobody need be marked as diverging.
        compared = None if block.as_differences else 1
        self._differences = Differences._make(table[:compared] for table in model.differences)

    def run(self, draw: int, parameters: Parameters) -> tuple[int, Values]:
        """Every scenario and variant of a draw. Gives the number of patients, and the cube's values."""
        model, block, patients = self.model, self.block, 0
        values = self.source.begin(parameters)
        apply_ratios(parameters.hazards, model.hazards.strata, parameters.ratios, self.exits)
        mortality, background = model.study.spec.model.mortality, self.source.background
        disease = Disease(
            first_line=model.study.spec.first_line - 1,
            last_step=model.clock.last_step,
            choices=model.choices,
            differences=self._differences,
            exits=self.exits,
            added_mortality=mortality == "added",
        )
        for output in self.outputs:
            output.begin(parameters)

        for _ in self.source.fill(draw, block):
            patients += block.count
            if disease.added_mortality:
                ratio, hazard = parameters.background_ratio, block.uniforms.other_cause_hazard[0]
                date_other_deaths(
                    background,
                    ratio,
                    block.count,
                    block.patients,
                    hazard,
                    block.scratch,
                    block.work.other_death,
                )
            follow_block(
                block.count,
                disease,
                background if mortality == "excess" else None,
                block.patients,
                block.uniforms,
                block.episodes,
                block.work,
                block.scratch,
            )
            self.tally()

        for output in self.outputs:
            values |= output.collect()
        return patients, values

    def tally(self) -> None:
        """Show the block's episodes to every output."""
        model, block = self.model, self.block
        if self._has_registry:
            mark_registry(
                model.registry_rules, model.clock.step_days, block.patients, block.episodes, block.scratch
            )
        for output in self.outputs:
            output.tally(block)
