"""Patients' person-years, entries and deaths."""

from collections.abc import Iterator

from ..cube.layout import Variable
from ..kernels.flows import ALIVE_AT_END, DEATHS, ENTRIES, OTHER_DEATHS, PERSON_DAYS, Calendar
from ..units import LINES
from .flows import FlowStrata, Settlement
from .frame import Fixed, Frame, Results, labels, store


class Burden:
    def __init__(self, frame: Frame) -> None:
        self._frame, model = frame, frame.model
        self._by = tuple(dict.fromkeys(model.study.spec.output.burden_by))
        self.strata = FlowStrata(model, list(range(len(LINES))), self._by)
        self.first_slot = model.clock.burn_in_years + 1
        self.measures = {"person_years": PERSON_DAYS, "entries": ENTRIES, "deaths": DEATHS}
        if model.keeps_background:
            self.measures["deaths_other_causes"] = OTHER_DEATHS
        self.groupings = {"": self.strata.subgroups} | (
            {"_by_stratum": self.strata.joint} if self._by else {}
        )

    def fixed(self) -> list[Fixed]:
        return [
            labels(name, ("no", "yes"), "risk factor at diagnosis")
            for name in self._by
            if name != "treatment"
        ]

    def variables(self) -> Iterator[Variable]:
        frame = self._frame
        for suffix in self.groupings:
            dims = ("year", "age_group", "sex", *(self._by if suffix else ["subgroup"]), "line")
            yield frame.person_years(f"person_years{suffix}", dims, "patients' person-years")
            yield frame.persons(f"entries{suffix}", dims, "entries into the line; for line 1, new cases")
            yield frame.persons(f"deaths{suffix}", dims, "patients' deaths, from all causes")
            if "deaths_other_causes" in self.measures:
                yield frame.persons(
                    f"deaths_other_causes{suffix}", dims, "those of the deaths that had other causes"
                )
        yield frame.persons("patients_alive", ("date", "line"), "patients alive")
        yield frame.person_years(
            "person_years_from_start", ("simulated_year", "line"), "patients' person-years"
        )

    def working_bytes(self) -> int:
        return sum(self.strata.working_bytes(member) for member in self.groupings.values())


class BurdenTally:
    def __init__(self, burden: Burden, calendar: Calendar) -> None:
        self._burden, self.flows = burden, burden.strata.new_flows()
        self._settlements = {
            s: Settlement(self.flows, member, calendar) for s, member in burden.groupings.items()
        }

    def collect(self, results: Results, row: int) -> None:
        first = self._burden.first_slot
        for suffix, settlement in self._settlements.items():
            settled = settlement()
            for name, measure in self._burden.measures.items():
                store(results, row, name + suffix, settled[measure, :, :, first:])
            if not suffix:
                everyone = settled[..., 0, :]
                store(
                    results, row, "patients_alive", everyone[ALIVE_AT_END, :, :, first - 1 :].sum(axis=(3, 4))
                )
                store(
                    results, row, "person_years_from_start", everyone[PERSON_DAYS, :, :, 1:].sum(axis=(3, 4))
                )
        self.flows.counts.fill(0)
