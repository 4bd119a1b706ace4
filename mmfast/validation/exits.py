"""When a line ends in the reference run.

The kernels invert the summed hazards and then draw the cause. Here each cause has a time of its own and the
earliest wins. Curves are evaluated on a fine grid, not on the kernels' pieces, and waning is exact. So the
two share no arithmetic.
"""

from collections.abc import Sequence

import numpy as np

from ..config.endpoints import DEATH, RELAPSE, HazardSource
from ..config.evidence import Curve
from ..config.study import MORTALITY_TABLES
from ..core.arrays import Array
from ..core.units import DAYS_PER_MONTH, DAYS_PER_YEAR
from ..model.model import Model, Parameters

_GRID_DAYS = 400  # some 2% apart
_FEW_EDGES = 8  # are compared sooner than they are searched
_HIGHEST_HAZARD = 1e5  # cumulative; nobody is left by then, and a larger one would cost the sums their digits


class _Hazard:
    """Rows of piecewise constant hazards, laid end to end."""

    def __init__(self, edge_days: Array, per_day: Array) -> None:
        within = np.pad(np.cumsum(per_day * np.diff(edge_days), axis=1), ((0, 0), (1, 0)))
        self._total, self.width = within[:, -1], len(edge_days)
        self._offset = np.cumsum(self._total + 1) - (self._total + 1)
        self._cumulative = (within + self._offset[:, None]).ravel()
        # A last piece, from the horizon on, takes those who never reach their hazard.
        self._start = np.tile(np.append(edge_days[:-1], np.inf), len(per_day))
        self.per_day = np.pad(per_day, ((0, 0), (0, 1)), constant_values=1).ravel()

    def reached(self, row: Array, hazard: Array) -> tuple[Array, Array]:
        """The day on which each cumulative hazard is reached, and its piece."""
        target = np.minimum(hazard, self._total[row] + 0.5) + self._offset[row]
        if self.width <= _FEW_EDGES:
            first = row * self.width
            piece = sum(
                (self._cumulative.take(first + edge) <= target for edge in range(1, self.width)), first
            )
        else:
            piece = np.searchsorted(self._cumulative, target, side="right") - 1
        return self._start[piece] + (target - self._cumulative[piece]) / self.per_day[piece], piece


class ReferenceExits:
    """One line, in a batch of draws. A stratum is a profile with a treatment."""

    def __init__(self, model: Model, line: int, drawn: Sequence[Parameters], variants: list[int]) -> None:
        study, self._model, self._draws = model.study, model, len(drawn)
        self._strata = strata = len(model.profiles) * len(model.treatments)
        used, rows = np.unique(model.ratios.sources[variants, line - 1], return_inverse=True)
        sources = [[*study.hazard_sources.values(), None][place] for place in used]
        self._source = rows.reshape(-1, strata, 2).swapaxes(1, 2)  # by (variant, cause, stratum)
        self._is_pfs = np.array([source is not None and source.endpoint == "pfs" for source in sources])

        days = _edge_days([source for source in sources if source], model.clock.days)
        per_day = np.vstack([_per_day(source, days, drawn) for source in sources])
        self._hazard = self._own_deaths = _Hazard(days, per_day)
        if study.background_per_year is not None:
            excess = per_day - study.background_per_year[line - 1] / DAYS_PER_YEAR
            self._own_deaths = _Hazard(days, np.maximum(excess, 0))

        applies = model.ratios.applies[variants, line - 1].reshape(len(variants), strata, len(study.ratios))
        wanes = [ratio.row.wanes_months for ratio in study.ratios]
        self._waning = list({wanes[row] for row in np.flatnonzero(applies.any(axis=(0, 1)))} - {None})
        groups = np.array([[each == months for each in wanes] for months in (None, *self._waning)], bool)
        logs = np.log([each.ratios for each in drawn]).transpose(2, 0, 1) * groups[:, None, None]
        # By variant, and then (lasting or each period of waning; cause; draw and stratum).
        self._log_ratios = [(logs @ each.T).reshape(len(groups), 2, -1) for each in applies]

        if study.keeps_background:
            self._mortality = [np.stack([p.tables[name].ravel() for p in drawn]) for name in MORTALITY_TABLES]
            self._background_ratio = np.array([each.background_ratio for each in drawn])

    def draw(
        self, variant: int, patients: dict[str, Array], treatment: Array, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """The days until the line ends, whether in relapse, and whether in death from another cause.

        Events are proposed at the highest ratio that a patient will have, and thinned out to the true hazard.
        """
        draw, stratum = patients["draw"], patients["profile"] * len(self._model.treatments) + treatment
        logs = self._log_ratios[variant].take(draw * self._strata + stratum, axis=-1)
        highest = np.exp(logs[0] + np.maximum(logs[1:], 0).sum(axis=0) if self._waning else logs[0])
        source = self._source[variant].take(stratum, axis=-1)
        row = source * self._draws + draw

        def ratio(cause: int, who: Array, day: Array) -> Array:
            if not self._waning:
                return highest[cause, who]
            left = [np.interp(day / DAYS_PER_MONTH, np.array(months), (1, 0)) for months in self._waning]
            return np.exp(logs[0, cause, who] + (logs[1:, cause, who] * left).sum(axis=0))

        days, relapsed, other = np.full(len(draw), np.inf), *np.zeros((2, len(draw)), bool)
        for cause, hazards in ((DEATH, self._own_deaths), (RELAPSE, self._hazard)):
            who, hazard = np.arange(len(draw)), np.zeros(len(draw))
            while len(who):
                hazard = hazard + rng.standard_exponential(len(who)) / highest[cause][who]
                day, piece = hazards.reached(row[cause][who], hazard)
                if cause == DEATH and not self._waning:
                    days = day
                    break
                first = np.flatnonzero(day < days[who])
                who, hazard, day, piece = who[first], hazard[first], day[first], piece[first]
                true = ratio(cause, who, day)
                if cause == RELAPSE and self._is_pfs.any():  # PFS events include deaths
                    death = hazards.per_day[piece + (row[DEATH][who] - row[RELAPSE][who]) * hazards.width]
                    death *= self._is_pfs[source[RELAPSE][who]] * ratio(DEATH, who, day)
                    true = true - death / hazards.per_day[piece]
                kept = rng.random(len(who)) * highest[cause][who] < true
                days[who[kept]], relapsed[who[kept]] = day[kept], cause == RELAPSE
                who, hazard = who[~kept], hazard[~kept]

        if self._model.study.keeps_background:
            other = self._other_deaths(patients, days, relapsed, rng)
        return days, relapsed & ~other, other

    def _other_deaths(
        self, patients: dict[str, Array], days: Array, relapsed: Array, rng: np.random.Generator
    ) -> Array:
        """Cut ``days`` short, by thinning events at the highest rate that anyone has."""
        model, clock, until = self._model, self._model.clock, days.copy()
        if model.study.spec.model.mortality == "added":  # it goes on until the next line begins
            until[relapsed] = (days[relapsed] // clock.step_days + 1) * clock.step_days
        highest = max(self._mortality[0].max() * self._background_ratio.max(), 1e-9)
        year_of_day = clock.start.year + clock.year_index(np.arange(clock.days))
        other, who, day = np.zeros(len(days), bool), np.arange(len(days)), np.zeros(len(days))
        while len(who):
            day = day + rng.exponential(DAYS_PER_YEAR / highest, len(who))
            step_start = (patients["start"][who] + day // clock.step_days).astype(np.int64) * clock.step_days
            first = (day < until[who]) & (step_start < clock.days)
            who, day, step_start = who[first], day[first], step_start[first]
            draw, sex = patients["draw"][who], model.profiles.sex[patients["profile"][who]]
            where = sex, year_of_day[step_start], patients["age_days"][who] + step_start
            all_cause, myeloma = (
                values[draw, model.study.table(name).cell(*where)]
                for name, values in zip(MORTALITY_TABLES, self._mortality, strict=True)
            )
            kept = rng.random(len(who)) * highest < (all_cause - myeloma) * self._background_ratio[draw]
            days[who[kept]], other[who[kept]] = day[kept], True
            who, day = who[~kept], day[~kept]
        return other


def _edge_days(sources: list[HazardSource], horizon_days: int) -> Array:
    grid = np.geomspace(1, horizon_days, _GRID_DAYS).round()
    days = [grid if isinstance(source.form, Curve) else source.form.start_day for source in sources]
    return np.unique(np.concatenate([[0, horizon_days], *days]).clip(max=horizon_days))


def _per_day(source: HazardSource | None, edge_days: Array, drawn: Sequence[Parameters]) -> Array:
    """By (draw, piece)."""
    if source is None:
        return np.zeros((len(drawn), len(edge_days) - 1))
    values, form = np.array([each.tables[source.name] for each in drawn]), source.form
    if not isinstance(form, Curve):
        return values[:, np.searchsorted(form.start_day[1:], edge_days[:-1], side="right")] / DAYS_PER_YEAR
    distinct, place = np.unique(values, axis=0, return_inverse=True)
    cumulative = np.minimum(
        [form.cumulative_hazard(edge_days, v.tolist()) for v in distinct], _HIGHEST_HAZARD
    )
    return (np.fmax(np.diff(cumulative), 0) / np.diff(edge_days))[place.ravel()]
