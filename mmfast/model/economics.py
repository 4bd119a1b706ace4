"""A study's costs and utilities: which episodes each fits, and their values in a draw."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..config.study import Study
from ..config.treatments import described_treatments, regimens_of
from ..config.values import split_suffix
from ..core.arrays import Array, Floats
from ..core.errors import Fault, choose_from, refuse
from ..core.units import DAYS_PER_MONTH, SEXES
from .economics_tables import ChargeTables, dose_days, norms_of
from .profiles import Profiles, classes_of

_HIGHEST_LIKELY_PRICE_FACTOR = 5


class Amounts:
    """The prices and then the utilities, in any draw."""

    def __init__(self, study: Study) -> None:
        amounts = study.amounts
        self.keys = [amount.key for amount in amounts]
        self._mean = np.array([amount.mean for amount in amounts], float)
        self._uncertain = []
        for distribution in dict.fromkeys(each.distribution for each in amounts if each.standard_error):
            rows = [i for i, a in enumerate(amounts) if a.standard_error and a.distribution == distribution]
            places = np.array([study.parameters.index(amounts[i].parameter) for i in rows])
            errors = np.array([amounts[i].standard_error for i in rows])
            self._uncertain.append(
                (np.array(rows), places, *_quantile(distribution, self._mean[rows], errors))
            )

    def sample(self, percentiles: Floats, given: Mapping[str, float]) -> Floats:
        """A percentile of exactly one half stands for the central value, which is the mean."""
        values = self._mean.copy()
        for rows, places, quantile, shapes, scale, shift in self._uncertain:
            own = percentiles[places]
            values[rows] = np.where(own == 0.5, values[rows], quantile(*shapes, own) * scale + shift)
        for row, key in enumerate(self.keys) if given else ():
            values[row] = given.get(key, values[row])
        return values


def _quantile(
    distribution: str, mean: Floats, error: Floats
) -> tuple[np.ufunc, tuple[Floats, ...], Floats | int, Floats | int]:
    """By the method of moments: a quantile function, its shapes, a scale and a shift."""
    from scipy import special  # slow to import, and most specs do without

    if distribution == "gamma":
        return special.gammaincinv, ((mean / error) ** 2,), error**2 / mean, 0
    if distribution == "beta":
        size = mean * (1 - mean) / error**2 - 1
        return special.betaincinv, (mean * size, (1 - mean) * size), 1, 0
    return special.ndtri, (), error, mean


class _Piece(NamedTuple):
    """A part of a line in which one row's utility holds. None means that none does."""

    row: int | None
    since_days: float
    until_days: float


class Accounts:
    """The kernels' tables for the items, the utility rows and life-years, in that order.

    ``given`` says, by (line, treatment), whether anyone can have it, and ``sexes`` who can be a patient.
    """

    def __init__(self, study: Study, profiles: Profiles, given: Array, sexes: Array, ages: int) -> None:
        self._study, self._profiles, spec = study, profiles, study.spec
        self._rows, items = spec.economic_rows(), len(spec.costs)
        self._possible = given[:, None, :] & np.isin(profiles.sex, sexes)[:, None]
        self._fits = [
            np.array([row.when.fits_line(line) for line in study.lines])[:, None, None]
            & profiles.fitting(row.when)[:, None]
            & np.array([row.when.fits_treatment(t.label, t.drug) for t in study.treatments.all])
            for _, _, row in self._rows
        ]
        # Classes are ordered by the rows that fit them, so a further scenario changes the order of no sum.
        fits = np.reshape(self._fits, (len(self._rows), self._possible.size)).astype(bool)
        episode_class, examples = classes_of(list(np.packbits(fits, axis=0)), self._possible.size)
        self._class = episode_class.reshape(self._possible.shape)
        fitting = [np.flatnonzero(fits[:, example]).tolist() for example in examples]
        self._pieces = [self._utility_pieces(rows) for rows in fitting]
        refuse(self._gaps())

        tables, rows = ChargeTables(study), [row for _, _, row in self._rows]
        schedule_of = {place: tables.of_item(cost) for place, cost in enumerate(spec.costs.values())}
        for place, utility in enumerate(spec.utilities.values(), items):
            if utility.kind == "change":
                schedule_of[place] = tables.of_health(*utility.window_days)
        charges = [
            [
                *((schedule_of[place], place) for place in places if place in schedule_of),
                *((tables.of_value(row, *window), row) for row, *window in pieces if row is not None),
                (tables.of_health(0.0, math.inf), len(rows)),
            ]
            for places, pieces in zip(fitting, self._pieces, strict=True)
        ]
        self.norms = norms_of(study, profiles, ages)
        self.charges, self.postings = tables.charges(self._class, charges, len(rows) + 1)

    def warnings(self) -> Iterator[str]:
        study, spec = self._study, self._study.spec
        used = {piece.row for each in np.unique(self._class[self._possible]) for piece in self._pieces[each]}
        named = {name for t in study.treatments.all for name in (t.label, t.regimen)}
        for place, ((section, name, row), fits) in enumerate(zip(self._rows, self._fits, strict=True)):
            fits, cost = fits & self._possible, spec.costs[name] if section == "costs" else None
            label, fate = (f"The cost '{name}'", "charged") if cost else (f"The utility '{name}'", "used")
            unknown = [each for each in row.when.treatment or () if each not in named]
            hint = (
                choose_from(unknown[0], dict.fromkeys(split_suffix(t)[0] for t in study.treatments.labels))
                if unknown
                else ""
            )
            if not fits.any():
                why = f"No scenario gives '{unknown[0]}'. {hint}" if unknown else "Check its `when`."
                yield f"{label} fits no episode, so it is never {fate}. {why}"
            elif cost and cost.per == "relapse" and not fits[:-1].any():
                yield f"{label} fits no episode: nobody relapses out of line {study.lines[-1]}, the last."
            elif row.window_days[0] >= study.clock.days:
                yield f"{label} fits no episode: its from_months lies beyond the end of the run."
            elif cost and cost.doses and not len(dose_days(cost, study.clock.days)):
                yield f"{label} fits no episode: none of its doses lies between from_months and until_months."
            elif not cost and spec.utilities[name].kind == "value" and place not in used:
                yield f"{label} is never used, since later rows win wherever it fits. Put it after them."
            elif strays := [
                each for each in unknown if split_suffix(each)[0] not in _described_by_evidence(study)
            ]:
                yield f"{label} names '{strays[0]}', which no scenario gives. Check its spelling."
        for name, item in spec.costs.items():
            if (factor := max((f for _, f in item.price_changes), default=0)) > _HIGHEST_LIKELY_PRICE_FACTOR:
                yield (
                    f"costs.{name}.price_changes multiplies the price by {factor:g}. It takes factors, and "
                    "not new prices or percentages: write 0.6 for a price that falls by 40%."
                )
        assert spec.economics is not None
        if study.is_cohort and spec.economics.discount is None:
            yield "Costs and QALYs are not discounted. Give a yearly rate as `discount` under [economics]."

    def _utility_pieces(self, fitting: list[int]) -> list[_Piece]:
        utilities, horizon = self._study.spec.utilities, self._study.clock.days
        windows = {
            place: utility.window_days
            for place, utility in enumerate(utilities.values(), len(self._study.spec.costs))
            if place in fitting and utility.kind == "value"
        }
        edges = sorted({0.0, *(day for window in windows.values() for day in window if day < horizon)})
        pieces: list[_Piece] = []
        for since, until in pairwise([*edges, math.inf]) if utilities else ():
            winner = max((place for place, (a, b) in windows.items() if a <= since < b), default=None)
            goes_on = pieces and pieces[-1].row == winner
            pieces.append(_Piece(winner, pieces.pop().since_days if goes_on else since, until))
        return pieces

    def _gaps(self) -> Iterator[Fault]:
        """One fault for each line with time that no utility covers."""
        study = self._study
        gaps = [next((piece for piece in pieces if piece.row is None), None) for pieces in self._pieces]
        uncovered = np.array([gap is not None for gap in gaps])[self._class] & self._possible
        for line in np.flatnonzero(uncovered.any(axis=(1, 2))):
            profile, treatment = np.argwhere(uncovered[line])[0]
            gap, who = gaps[self._class[line, profile, treatment]], f"line {line + 1}"
            assert gap is not None
            if (uncovered[line] != self._possible[line])[profile].any():
                who += f" on {study.treatments.labels[treatment]}"
            if (uncovered[line] != self._possible[line])[:, treatment].any():
                factors = [
                    f"{'with' if exposed[profile] else 'without'} {name}"
                    for name, exposed in self._profiles.exposed.items()
                    if any(name in row.when.factors for row in study.spec.utilities.values())
                ]
                who += f" for a {' '.join([SEXES[self._profiles.sex[profile]], 'patient', *factors])}"
            if gap.since_days:
                who += f" from month {gap.since_days / DAYS_PER_MONTH:g}"
            if gap.until_days < math.inf:
                who += f" until month {gap.until_days / DAYS_PER_MONTH:g}"
            mend = "Add a row for it, or begin with one that has a `value` and no `when`. Later rows win."
            yield study.document.fault("utilities", f"no `value` covers {who}", mend)


def _described_by_evidence(study: Study) -> set[str]:
    """A treatment with evidence of its own is no slip of the pen, though no scenario gives it just now."""
    names = described_treatments(study.spec.model_copy(update={"costs": {}, "utilities": {}}))
    return {*names, *(name for policy in study.policies.values() for name in regimens_of(policy))}
