"""Faults that lie between the sections of a spec: names that refer to nothing, or that clash."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator

from ..core.errors import Fault, choose_from
from ..core.text import counted
from .advice import SYNONYMS, form_of
from .amounts import economics_faults
from .document import Document
from .schema import AgeRange, EligibleWhen, MixWhen, Policy, RatioRow, RatioWhen, Spec, When
from .treatments import described_treatments, regimens_of
from .values import RETREATED, TRANSPLANTED, split_suffix

MOST_RISK_FACTORS = 6  # drawn by chance; each doubles the tables of hazards
MOST_RUNS = 256

# Names that a `when`, or a survival cohort, already uses. The cube's schema refuses its own names.
_RESERVED = {*RatioWhen.model_fields, *MixWhen.model_fields, "all", "elder", "registry"}


def reference_faults(spec: Spec, policies: dict[str, Policy], document: Document) -> Iterator[Fault]:
    yield from _name_faults(spec, document)
    yield from _ratio_faults(spec, policies, document)
    yield from (document.fault(*fault) for fault in (*_structure_faults(spec), *_trial_faults(spec)))
    seen: set[Fault] = set()
    every_drug = list(dict.fromkeys(name for policy in (spec, *policies.values()) for name in policy.drugs))
    yield from (document.fault(*fault) for fault in economics_faults(spec))
    for name, target in spec.targets.items():
        yield from (document.fault(*fault) for fault in _when_faults(f"targets.{name}", target.when, spec))
    for section, name, row in spec.economic_rows():
        unknown = _unknown(f"{section}.{name}.when.drug", row.when.drug or (), every_drug)
        yield from (
            document.fault(*f) for f in (*_when_faults(f"{section}.{name}", row.when, spec), *unknown)
        )
    for above, policy in (("", spec), *((f"scenarios.{name}.", p) for name, p in policies.items())):
        for key, cause, mend in _policy_faults(spec, policy, every_drug):
            # A fault that a scenario only inherits is told once, where it was made.
            if document.fault(key, cause, mend) not in seen:
                seen.add(document.fault(above + key, cause, mend))
                yield document.fault(above + key, cause, mend)
    for name, policy in policies.items():
        ours, theirs = spec.transplant, policy.transplant
        if theirs and (theirs.death, theirs.relapse) != ((ours.death, ours.relapse) if ours else (1, 1)):
            cause = "a scenario changes who gets a treatment, not what it does"
            yield document.fault(f"scenarios.{name}.transplant", cause, "Set the ratios under [transplant].")
    for key, cause, mend in _unknown(
        "output.burden_by", spec.output.burden_by, ["treatment", *spec.risk_factors]
    ):
        yield document.fault(key, cause, mend)


def _unknown(key: str, names: Iterable[str], known: Iterable[str]) -> Iterator[tuple[str, str, str]]:
    known = list(known)
    for name in names:
        if name not in known:
            yield key, f"'{name}' is not defined in the spec", choose_from(name, known)


def _when_faults(key: str, when: When, spec: Spec) -> Iterator[tuple[str, str, str]]:
    for name, value in when.factors.items():
        if name not in spec.risk_factors:
            known = [*type(when).model_fields, *spec.risk_factors]
            meant = SYNONYMS[name] if SYNONYMS.get(name) in known else name
            mend = choose_from(meant, [k for k in known if k != "line" or not isinstance(when, EligibleWhen)])
            if name in RatioRow.model_fields or name in ("drug", "shares", "not_after", "coverage"):
                is_ratio = isinstance(when, RatioWhen)
                mend = "Move it out of `when`, to a line of its own."
                mend = "Name its regimens under `treatment`." if is_ratio and name == "drug" else mend
            elif name in AgeRange.model_fields:
                mend = f"Give {name} to a new table under [risk_factors], and name that factor here."
            yield f"{key}.when.{name}", "unknown key, and no risk factor", mend
        elif not isinstance(value, bool):
            yield f"{key}.when.{name}", "a risk factor is there or not", "Write true or false."


def _name_faults(spec: Spec, document: Document) -> Iterator[Fault]:
    for section, names in (("risk_factors", spec.risk_factors), ("sensitivity", spec.sensitivity)):
        for name in names:
            if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name):
                yield document.fault((section, name), *_bad_name(name))
            elif name in _RESERVED or (section == "sensitivity" and name in spec.risk_factors):
                yield document.fault((section, name), "this name is taken", "Choose another.")
    if sum(factor.share is not None for factor in spec.risk_factors.values()) > MOST_RISK_FACTORS:
        yield document.fault("risk_factors", f"more than {MOST_RISK_FACTORS} have a share", "Remove some.")
    runs = len(spec.scenarios)
    for axis, levels in spec.sensitivity.items():
        runs *= len(levels)
        if not levels:
            yield document.fault(
                ("sensitivity", axis), "the axis has no level", f"Add one, or set {axis} = false."
            )
    if runs > MOST_RUNS:
        cause = f"scenarios and levels make {runs} runs, and the limit is {MOST_RUNS}"
        yield document.fault("sensitivity", cause, "Split them over several specs, with one seed.")


def _bad_name(name: str) -> tuple[str, str]:
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = re.sub("^[^A-Za-z]+", "", re.sub("[^A-Za-z0-9]+", "_", unaccented)).rstrip("_")
    odd = re.search("[^A-Za-z0-9_]", name)
    cause = f"it cannot hold '{odd[0]}'" if odd else "it must begin with a letter"
    example = f", as in '{plain}'" if plain and plain not in _RESERVED else ""
    return (
        f"this name becomes a dimension of the cube, so {cause}",
        f"Begin with a letter, and use only a to z without accents, digits and _{example}.",
    )


def _ratio_faults(spec: Spec, policies: dict[str, Policy], document: Document) -> Iterator[Fault]:
    regimens = list(dict.fromkeys(name for policy in policies.values() for name in regimens_of(policy)))
    rows = spec.ratio_rows()
    # A comparator needs no patients of its own, and nor does a treatment with a curve or a trial.
    regimens += [split_suffix(name)[0] for policy in policies.values() for name in policy.sequence]
    regimens += described_treatments(spec.model_copy(update={"ratios": {}, "sensitivity": {}}))
    regimens += [
        split_suffix(n)[0] for *_, r in rows if r.against for n in (r.against, *(r.when.treatment or ()))
    ]
    regimens = list(dict.fromkeys(regimens))
    for key, _, row in rows:
        plain = [] if row.against else [split_suffix(name)[0] for name in row.when.treatment or ()]
        unknown = _unknown(f"{key}.when.treatment", [t for t in plain if t not in regimens], regimens)
        for fault in (*_when_faults(key, row.when, spec), *unknown):
            yield document.fault(*fault)

    # A percentile that nothing else takes is a slip of the pen, unless it is a removed row's.
    takers = Counter(row.percentile or name for _, name, row in rows) + Counter(list(spec.risk_factors))
    takers.update(filter(None, (each.percentile for _, _, each in spec.economic_rows())))
    once_there = {key[-1] for key in document.origins}
    for key, name, row in rows:
        if row.percentile and row.percentile != name and takers[row.percentile] == 1:  # noqa: SIM102
            if row.percentile not in once_there:
                mend = choose_from(row.percentile, [other for other in takers if other != row.percentile])
                yield document.fault(f"{key}.percentile", "no other row takes this percentile", mend)

    for name, factor in spec.risk_factors.items():
        for fault in _unknown(
            f"risk_factors.{name}.within", factor.within, spec.risk_factors.keys() - {name}
        ):
            yield document.fault(*fault)
        twice = [
            key
            for key, _, row in rows
            if not row.when.treatment
            and not row.when.line
            and (name in row.when.factors or (factor.sex and row.when.sex and not row.when.factors))
        ]
        if factor.has_effect and twice:
            cause = "its effect would count twice, since rows of ratios give it too"
            yield document.fault(("risk_factors", name), cause, f"Set these to false: {', '.join(twice)}.")


def _policy_faults(spec: Spec, policy: Policy, every_drug: list[str]) -> Iterator[tuple[str, str, str]]:
    drugs = policy.drugs
    for name, row in policy.mix.items():
        yield from _unknown(f"mix.{name}.drug", [row.drug] if row.drug else [], drugs)
        if row.when.previous:
            known = [*regimens_of(policy), *drugs, *described_treatments(spec)]
            yield from _unknown(f"mix.{name}.when.previous", row.when.previous, known)
        yield from _when_faults(f"mix.{name}", row.when, spec)
        for regimen in row.shares:
            if regimen.endswith((TRANSPLANTED, RETREATED)):
                yield f"mix.{name}.shares", f"mmfast adds the suffix of '{regimen}' itself", "Leave it off."
    for name, rule in policy.sequencing.items():
        yield from _unknown(f"sequencing.{name}", (rule.after, rule.withhold, rule.instead), drugs)
        if rule.withhold == rule.instead:
            yield f"sequencing.{name}", "`withhold` and `instead` are the same drug", "Change one."
    for name, drug in drugs.items():
        for other in (other for other in drug.not_after if other not in every_drug):
            cause = f"'{other}' is not a drug under [drugs], and this list takes no regimens"
            yield f"drugs.{name}.not_after", cause, choose_from(other, every_drug)
        yield from _when_faults(f"drugs.{name}", drug.when or When(), spec)
    if policy.transplant:
        yield from _when_faults("transplant", policy.transplant.when or When(), spec)
    if policy.retreatment:
        yield from _unknown("retreatment.drugs", policy.retreatment.drugs, drugs)
    if policy.registry:
        yield from _unknown("registry.drug", [policy.registry.drug], drugs)


def _structure_faults(spec: Spec) -> Iterator[tuple[str, str, str]]:
    model = spec.model
    if spec.first_line > model.lines:
        yield "cohort.line", f"the model has only {model.lines} lines", "Raise `lines` under [model]."
    if spec.cohort and model.mortality == "excess":
        mend = 'Write "added" if the death hazards are the disease\'s own, or else "all_cause".'
        yield "model.mortality", "excess mortality is worked out from a nation's patients", mend
    if model.background_ratio != 1 and model.mortality != "added":
        yield (
            "model.background_ratio",
            "no mortality is added for it to multiply",
            'Write mortality = "added".',
        )


def _trial_faults(spec: Spec) -> Iterator[tuple[str, str, str]]:
    earlier: dict[tuple[int, str], str] = {}
    for name, trial in spec.trials.items():
        if trial.treatment == trial.against:
            yield f"trials.{name}.against", "the treatment is set against itself", "Name the control arm."
        if trial.line[0] >= spec.model.lines:
            cause = f"line {trial.line[0]} has no PFS in a model of {spec.model.lines} lines"
            yield f"trials.{name}.line", cause, "Give an earlier line first, or raise `lines` under [model]."
        for line in trial.line:
            if (other := earlier.setdefault((line, trial.treatment), name)) != name:
                cause = f"the trial '{other}' is of {trial.treatment} in line {line} too"
                yield f"trials.{name}", cause, "Keep one, or pool their ratios as a meta-analysis would."


def sequence_faults(
    spec: Spec, policies: dict[str, Policy], document: Document, in_tables: Iterable[str]
) -> Iterator[Fault]:
    """``in_tables`` are the treatments that a table of hazards has rows for."""
    in_mixes = [name for policy in (spec, *policies.values()) for name in regimens_of(policy)]
    known = list(dict.fromkeys([*described_treatments(spec), *in_tables, *in_mixes]))
    for scenario, policy in policies.items():
        key = ("scenarios", scenario, "sequence")
        if len(policy.sequence) > (left := spec.model.lines - spec.first_line + 1) > 0:
            cause = f"it has {len(policy.sequence)} treatments, but patients have {counted(left, 'line')}"
            yield document.fault(key, cause, "Shorten it, or raise `lines` under [model].")
        for line, label in enumerate(policy.sequence, spec.first_line):
            regimen, suffix = split_suffix(label)
            if regimen not in known:
                cause = f"nothing else in the spec names the treatment '{regimen}'"
                mend = f"{choose_from(regimen, known)} Or describe it by a curve, a ratio, a trial or a cost."
                yield document.fault(key, cause, (form_of(key) or mend) if "," in regimen else mend)
            elif suffix == RETREATED or (suffix and line > 1):
                mend = "A transplant can be named in line 1. mmfast finds retreatment by itself."
                yield document.fault(key, f"'{label}' cannot be given in line {line}", mend)
