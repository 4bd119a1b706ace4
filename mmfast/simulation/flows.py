"""Tallies of entries, exits and person-time, from their fine strata to the groups that the cube shows."""

import math

import numpy as np

from ..kernels.flows import KINDS, MEASURES, Calendar, Flows, settle
from ..kernels.jit import Array
from ..kernels.totals import pool
from ..model.model import Model
from ..model.profiles import classes_of
from ..units import SEXES


class FlowStrata:
    """The strata are the sexes, the subgroups' overlaps, and whatever ``by`` names."""

    def __init__(self, model: Model, stage: list[int], by: tuple[str, ...] = ()) -> None:
        profiles = model.profiles
        factors = [name for name in profiles.exposed if name in profiles.subgroups or name in by]
        columns = [profiles.sex, *(profiles.exposed[name] for name in factors)]
        of_profile, examples = classes_of(columns, len(profiles))
        treatments = len(model.treatments) if "treatment" in by else 1
        self._of_profile = (of_profile * treatments).astype(np.uint32)
        self._of_treatment = np.arange(len(model.treatments), dtype=np.uint32) % treatments
        self._stage = np.array(stage, np.uint8)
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

        slots = len(model.clock.years) + 2
        self.shape = (*model.runs, len(profile), slots, len(model.age_groups.starts), max(stage) + 1, KINDS)

    def new_flows(self) -> Flows:
        return Flows(np.zeros(self.shape, np.int64), self._of_profile, self._of_treatment, self._stage)

    def working_bytes(self, member: Array) -> int:
        strata = self.shape[2]
        return 8 * math.prod(self.shape) // strata * (strata + 3 * member[0].size)


class Pool:
    """Sums a tally (scenario, variant, stratum, ...) into (scenario, variant, *groups, ...)."""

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


class Settlement:
    """Gives (measure, scenario, variant, slot, age group, sex, *groups, stage) from a tally of flows."""

    def __init__(self, flows: Flows, member: Array, calendar: Calendar) -> None:
        self._pool, self._slot_end_day = Pool(flows.counts, member), calendar.slot_end_day
        *outer, slots, ages, stages, kinds = self._pool.pooled.shape
        self._counts = self._pool.pooled.reshape(-1, slots, ages * stages, kinds)
        self._settled = np.zeros((MEASURES, len(self._counts), slots - 1, ages * stages), np.int64)
        self._view = np.moveaxis(
            self._settled.reshape(MEASURES, *outer, slots - 1, ages, stages), (-3, -2), (3, 4)
        )

    def __call__(self) -> Array:
        self._pool()
        settle(self._counts, self._slot_end_day, self._settled)
        return self._view
