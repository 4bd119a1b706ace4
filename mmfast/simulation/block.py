"""The buffers for one block of patients, which a source fills and the outputs read."""

import numpy as np

from ..kernels.state import Episodes, Patients, Scratch, Uniforms, Workspace, by_patient
from ..model.model import Model


class PatientBlock:
    """``count`` patients, all from one ``half`` of a draw, and their episodes.

    With ``as_differences``, the passes of a later scenario hold only its difference from the baseline.
    """

    def __init__(self, model: Model, as_differences: bool) -> None:
        self.count = self.half = 0
        self.as_differences = as_differences
        u8, u16, u32, f64 = np.uint8, np.uint16, np.uint32, np.float64
        lines, choices, (scenarios, variants) = len(model.study.lines), model.choices, model.runs
        self.patients = Patients(
            key=by_patient(np.uint64),
            birth_cohort=by_patient(u32),
            age_days=by_patient(np.uint64),
            onset=by_patient(u32),
            profile=by_patient(u32),
        )
        other_causes = {"all_cause": 0, "excess": lines, "added": 1}
        self.uniforms = Uniforms(
            risk_factor=by_patient(u32, len(model.study.subgroups)),
            drug=by_patient(u32, lines if choices.drugs > 1 else 0),
            regimen=by_patient(u32, 0 if choices.plain else lines),
            transplant=by_patient(u32, 0 if choices.plain else 1),
            cause=by_patient(u32, lines),
            exit_hazard=by_patient(f64, lines),
            other_cause_hazard=by_patient(f64, other_causes[model.study.spec.model.mortality]),
            last_line=by_patient(u8) + lines,
        )
        passes = [
            (scenario, variant, sign)
            for variant in range(variants)
            for scenario in range(scenarios)
            for sign in ((-1, 1) if scenario and as_differences else (1,))
        ]
        scenario, variant, sign = np.array(passes).T.copy()
        shape = (len(passes), lines)
        self.episodes = Episodes(
            scenario=scenario,
            variant=variant,
            sign=sign,
            size=np.zeros(shape, np.int64),
            patient=by_patient(u16, *shape),
            start=by_patient(u16, *shape),
            end=by_patient(u16, *shape),
            treatment=by_patient(u8, *shape),
            outcome=by_patient(u8, *shape),
            floored=by_patient(u8, *shape),
            barred=by_patient(u32, *shape),
            registry=by_patient(u8, *shape),
            death=by_patient(u16, len(passes)),
        )
        self.work = Workspace(
            past=by_patient(u16),
            barred=by_patient(u32),
            drug=by_patient(u8),
            other_choice=by_patient(u8),
            steps=by_patient(f64),
            other_death=by_patient(f64),
            simulated=by_patient(u8, scenarios) + 1,
            diverging_at_first=by_patient(u8, scenarios),
        )
        self.scratch = Scratch(
            numbers=by_patient(f64, 2),
            integers=by_patient(u32, 4),
            flags=by_patient(u8, 3),
            chosen=by_patient(u16),
        )
