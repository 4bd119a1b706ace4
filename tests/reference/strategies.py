"""Made-up specs that use every key. Myeloma is common and quick in them, to fill every line."""

from datetime import date, timedelta
from itertools import pairwise, product

from hypothesis import strategies as st

DRUGS = ("dara", "isa", "new")
REGIMENS = {None: ("A", "B", "C"), "dara": ("dara", "D2"), "isa": ("isa", "I2"), "new": ("new", "N2")}
LINES = (1, 2, 3, 4, 5)
AGES = (63, 65, 66.5, 70, 72)


def specs():
    """A spec and its tables. Each comes from one seed: small edits of one spec would explore little."""
    return st.randoms(use_true_random=True).map(lambda random: _Maker(random).study())


class _Maker:
    def __init__(self, random):
        self.random = random
        self.start = self.pick(date(2019, 1, 1), date(2019, 1, 1) + timedelta(random.randrange(730)))
        self.end = self.pick(date(2022, 12, 31), self.start + timedelta(random.randrange(400, 1300)))
        self.factors = self.some(["older", "female", "black", "high_risk", "renal"])

    def pick(self, *options):
        return self.random.choice(options)

    def maybe(self, value, chance=0.5):
        return value if self.random.random() < chance else None

    def some(self, options, least=0):
        return self.random.sample(list(options), self.random.randint(least, len(options)))

    def share(self):
        return self.pick(0, 1, *(self.random.random() for _ in range(5)))

    def date(self):
        return self.start + timedelta(self.random.randint(-200, (self.end - self.start).days))

    def ratio(self):
        central = self.random.uniform(0.5, 2)
        return self.pick(central, [central, central * 0.7, central * 1.2])

    def study(self):
        step = self.pick(1, 7, 28, 28, 90, 365, self.random.randint(2, 120))
        if self.maybe(True, 0.2):  # the last step ends with the run
            self.end = self.start + timedelta(-(-(self.end - self.start).days // step) * step + step - 1)
        self.years = range(self.start.year, self.end.year + 1)
        policy = self.policy(DRUGS[:2])
        scenarios = {"baseline": {}} | {f"s{n}": self.changes(policy) for n in range(self.pick(1, 2, 2))}
        regimens = {name for p in (policy, *scenarios.values()) for name in _regimens(p)}
        regimens = sorted(regimens | set(DRUGS[:2]) - {row["drug"] for row in policy["mix"].values()})
        windows = [sorted(self.random.choices(self.years, k=2)) for _ in range(self.pick(1, 2))]
        spec = {
            "time": {"start": self.start, "end": self.end, "step_days": step}
            | {"report_from": self.pick(*self.years[:3])},
            "survival": {"windows": windows, "period_days": self.pick(28, 28, 45, 365)}
            | {"elder_age": self.pick(*AGES)},
            "model": {
                "min_age": self.pick(60, 61.5),
                "mortality": self.pick("all_cause", "all_cause", "excess"),
                "ratios": self.maybe(False, 0.1),
                "ratio_sigma": self.pick("upper", "both"),
                "reference_group": self.pick("mean", "log_mean"),
            },
            "output": {
                "age_starts": self.pick([60, 65, 70], [64, 65, 66, 71]),
                "burden_by": self.some(["treatment", *self.factors])[:2],
                "survival_by": self.some(["cohort", "age_group", "sex", "entry_year"])[: self.pick(0, 2, 3)],
            },
            "risk_factors": {name: self.risk_factor(name) for name in self.factors},
            "ratios": self.ratios("r", regimens),
            "sensitivity": {
                axis: {level: {"ratios": self.ratios(axis + level, regimens)} for level in levels}
                for axis, levels in self.pick({}, {}, {"x": "ab"}, {"x": "a", "y": "ab"}).items()
            },
            "scenarios": scenarios,
        }
        return spec | {key: value for key, value in policy.items() if value}, self.tables()

    def tables(self):
        def by_age(low, high, bounds=False):
            edges = self.pick((60, 64, 70, 73), (55, 65, 72), (60, 62, 66, 67, 74))
            years = self.pick([None], [None], self.years[:-1], range(self.start.year - 1, self.end.year + 2))
            cells = product(("female", "male"), years, pairwise(edges))
            return [
                {"sex": sex, "age_start": a, "age_end": b}
                | ({"year": year} if year else {})
                | self.value("value", self.random.uniform(low, high), bounds)
                for sex, year, (a, b) in cells
            ]

        hazards, bounds = [], self.maybe(True)
        for line in LINES:
            endpoints = self.pick(("os", "pfs"), ("death", "relapse"))
            for endpoint, highest in zip(endpoints[: 2 - (line == 5)], (0.8, 7), strict=False):
                for day in [0, *sorted(self.some([10, 28, 100, 365, 2000])[:3])]:
                    rate = self.pick(0, *(self.random.uniform(0, highest) for _ in range(6)))
                    row = {"line": line, "endpoint": endpoint, "start_day": day}
                    hazards.append(row | self.value("rate", rate, bounds))
        return {
            "population": by_age(1e4, 1e5),
            "incidence": by_age(0.005, 0.04, self.maybe(True)),
            "prevalence": by_age(0, 0.04),
            "all_cause_mortality": by_age(0.02, 0.3),
            "myeloma_mortality": by_age(0, 0.02),
            "hazards": hazards,
        }

    def value(self, name, value, bounds):
        return {name: value} | ({"lower": value * 0.9, "upper": value * 1.2} if bounds else {})

    def risk_factor(self, name):
        cut = self.pick(*AGES)
        rows = [{"value": self.share()}, {"sex": "male", "age_below": cut, "value": self.share()}]
        who = {"older": {"age_from": cut}, "female": {"sex": "female"}, "black": {"share": rows}}
        factor = who.get(name, {"share": self.share()})
        if name in ("female", "renal"):
            return factor
        within = self.some(sorted(set(self.factors) - {name}))[: self.pick(0, 0, 1)]
        return factor | {
            "death": self.maybe(self.ratio(), 0.8),
            "relapse": self.maybe(self.ratio(), 0.8),
            "curve_share": self.maybe(self.share(), 0.5 if name == "high_risk" else 1),
            "within": {other: self.pick(True, False) for other in within},
        }

    def when(self):
        when = {"line": self.maybe(self.some(LINES, 1)), "sex": self.maybe(self.pick("female", "male"), 0.2)}
        return when | {name: self.maybe(self.pick(True, False), 0.15) for name in self.factors}

    def ratios(self, stem, regimens):
        labels = [regimen + ending for regimen in regimens for ending in ("", "", "+ASCT", "_retreated")]
        rows = {}
        for n in range(self.pick(0, 3, 6)):
            treatments = self.maybe(self.some(labels, 1)[:3], 0.8) if labels else None
            when = self.when() | ({"treatment": treatments} if treatments else {"line": self.some(LINES, 1)})
            rows[f"{stem}{n}"] = {"when": when, "death": self.ratio(), "relapse": self.ratio()}
            if n and self.maybe(True, 0.3):
                rows[f"{stem}{n}"] |= {"percentile": f"{stem}0", "opposite": self.pick(True, False)}
        return rows

    def drug(self, name):
        highest = 0.2 if name == "new" else 0.4
        coverage = {}
        for line in LINES:
            dates = sorted({self.date() for _ in range(self.pick(1, 2, 3))})
            points = [[day, highest * self.pick(0, 1, 1, self.random.random())] for day in dates]
            coverage[f"line_{line}"] = self.maybe(points, 0.85)
        return {"coverage": coverage, "prevalent": self.pick(True, False)}

    def mix(self, drugs, stem):
        rows = {}
        for drug in self.some([None, *drugs]):
            for n in range(self.pick(1, 2, 3)):
                shares = {regimen: self.pick(0, 1, 2, 7) for regimen in REGIMENS[drug]}
                shares[self.pick(*shares)] += 1
                when = self.when() | {
                    self.pick("age_from", "age_below"): self.maybe(self.pick(*AGES), 0.4),
                    "date_from": self.maybe(self.date(), 0.4),
                    "previous": self.maybe(self.some([*drugs, *shares], 1), 0.4),
                }
                rows[f"{stem}{drug}{n}"] = {"drug": drug, "when": when if n else {}, "shares": shares}
        return rows

    def policy(self, drugs, stem="m"):
        def rule():
            withhold, instead = self.random.sample(drugs, 2)
            chance = {f"line_{line}": self.share() for line in self.some(LINES)}
            return {"after": self.pick(*drugs), "withhold": withhold, "instead": instead, "chance": chance}

        registry = {"drug": self.pick(*drugs), "opens": self.date(), "min_age": self.pick(0, *AGES[:3])}
        registry |= {"from_line": self.pick(1, 1, 2, 3), "enrolment": self.share()}
        return {
            "drugs": {name: self.drug(name) for name in drugs},
            "mix": self.maybe(self.mix(drugs, stem), 0.7) or {},
            "retreatment": self.maybe({"drugs": self.some(drugs, 1), "chance": self.share()}, 0.6),
            "sequencing": {f"rule{n}": rule() for n in range(self.pick(0, 1, 2))},
            "transplant": self.maybe({"share": self.share(), "death": 0.8, "relapse": 0.6}),
            "registry": self.maybe(registry, 0.75),
        }

    def changes(self, base):
        """Often one key alone, so that no other difference hides a patient who was wrongly left unparted."""
        adds_drug = self.maybe(True, 0.2)
        other = self.policy(DRUGS if adds_drug else DRUGS[:2], "z")
        if other["transplant"]:
            other["transplant"] = {"share": other["transplant"]["share"]}
        changes = {"drugs": {"new": other["drugs"]["new"]}} if adds_drug else {}
        for key in self.some(other, 1)[: self.pick(1, 1, 6)]:
            if key in ("registry", "retreatment") and base[key] and other[key] and self.maybe(True, 0.7):
                term = self.pick(*other[key])
                changes[key] = {term: other[key][term]}
            elif key == "drugs" and not adds_drug and self.maybe(True):
                drug, term = self.pick(*DRUGS[:2]), self.pick("coverage", "prevalent")
                changes[key] = {drug: {term: other[key][drug][term]}}
            else:
                changes[key] = other[key] or False
        return changes


def _regimens(policy):
    return [name for row in (policy.get("mix") or {}).values() for name in row["shares"]]
