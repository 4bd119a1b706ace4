"""Tallies of entries, exits and person-time, from their fine strata to the groups that the cube shows."""

import math

import numpy as np

from ...core.arrays import Array
from ...core.units import SEXES
from ...kernels.flows import ALIVE_AT_END, KINDS, Accumulation, Flows, empty_flows
from ...kernels.pooling import pool
from ...model.model import Model
from ...model.profiles import classes_of
from .calendar import TimeBins, reported_time_bins


class FlowStrata:
    """The strata are the sexes, the subgroups' overlaps, and whatever ``by`` names."""

    def __init__(self, model: Model, stage: list[int], stages: int, by: tuple[str, ...] = ()) -> None:
        profiles = model.profiles
        factors = [name for name in profiles.exposed if name in profiles.subgroups or name in by]
        columns = [profiles.sex, *(profiles.exposed[name] for name in factors)]
        of_profile, examples = classes_of(columns, len(profiles))
        treatments = len(model.treatments) if "treatment" in by else 1
        self.time_bins = reported_time_bins(model)
        cells = math.prod(self.time_bins.shape)
        profile_cell = (of_profile * treatments * stages * cells).astype(np.uint32)
        of_treatment = np.arange(len(model.treatments)) % treatments
        treatment_cell = (np.add.outer(stage, of_treatment * stages) * cells).astype(np.uint32)
        profile, treatment = np.repeat(examples, treatments), np.tile(np.arange(treatments), len(examples))

        # Each by (stratum, sex, ...): whether the stratum belongs to the group.
        of_sex = profiles.sex[profile, None] == np.arange(len(SEXES))
        subgroups = [np.ones(len(profile), bool), *(profiles.exposed[n][profile] for n in profiles.subgroups)]
        self.subgroups = of_sex[:, :, None] & np.column_stack(subgroups)[:, None]
        self.joint = of_sex
        for name in by:
            level, count = (
                (treatment, treatments) if name == "treatment" else (profiles.exposed[name][profile], 2)
            )
            member = level[:, None] == np.arange(count)
            self.joint = self.joint[..., None] & np.expand_dims(member, tuple(range(1, self.joint.ndim)))

        self.counts = np.zeros((*model.runs, len(profile), stages, *self.time_bins.shape), np.int64)
        self.flows = Flows(self.counts.reshape(*model.runs, -1), profile_cell, treatment_cell)


class Pool:
    """Empties a tally (scenario, variant, stratum, ...) into (scenario, variant, *groups, ...)."""

    def __init__(self, counts: Array, member: Array) -> None:
        self._counts = counts.reshape(*counts.shape[:3], -1)
        self._member = np.ascontiguousarray(member.reshape(len(member), -1))
        self._pooled = np.zeros(
            (*counts.shape[:2], self._member.shape[1], self._counts.shape[3]), counts.dtype
        )
        self.pooled = self._pooled.reshape(*counts.shape[:2], *member.shape[1:], *counts.shape[3:])

    def __call__(self) -> Array:
        pool(self._counts, self._member, self._pooled)
        return self.pooled


class Accumulator:
    """Empties a tally of flows (scenario, variant, stratum, *stages, time bin, age group, kind).

    It gives (measure, scenario, variant, time bin, age group, group, *stages), which is the cube's order.
    """

    def __init__(
        self, counts: Array, member: Array, time_bins: TimeBins, last_measure: int = ALIVE_AT_END
    ) -> None:
        self._counts, member = counts.reshape(*counts.shape[:3], -1), member.reshape(len(member), -1)
        pooled = np.zeros((2, member.shape[1], *counts.shape[3:]), np.int64)
        cells = np.arange(0, pooled[0].size, KINDS, dtype=np.uint32).reshape(pooled.shape[1:-1])
        first_cell = np.moveaxis(cells[..., :-1, :], (-2, -1), (0, 1))
        self._how = Accumulation(
            member=np.ascontiguousarray(member),
            first_cell=first_cell.copy().reshape(len(first_cell), -1),
            bin_days=time_bins.days,
            pooled=pooled.reshape(*pooled.shape[:2], -1),
            flat_pooled=pooled.reshape(2, -1),
            alive=np.zeros(first_cell[0].size, np.int64),
        )
        measures = np.zeros((*counts.shape[:2], last_measure + 1, *first_cell.shape), np.int64)
        self._flat, self._measures = measures.reshape(*measures.shape[:4], -1), np.moveaxis(measures, 2, 0)

    def __call__(self) -> Array:
        empty_flows(self._counts, self._how, self._flat)
        return self._measures
