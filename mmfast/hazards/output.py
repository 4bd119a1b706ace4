"""A command's files: checked before the work, and written after it."""

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import Fault
from ..files import check_output, replacing
from ..units import LINES
from .options import File, collecting
from .piecewise import Lines
from .result import Evidence, HazardFit, hazards_table, medians_table

PLOT_KINDS = (".png", ".svg", ".pdf")


def checked_path(
    path: File | None, kinds: Sequence[str], inputs: Iterable[File], overwrite: bool, faults: list[Fault]
) -> Path | None:
    if path is None:
        return None
    place = Path(os.path.expanduser(path))
    if place.suffix.lower() not in kinds:
        cause = f"This output is written as {' or '.join(kinds)}"
        faults.append(Fault(path, "", cause, f"Give a name that ends in {kinds[0]}."))
    elif os.path.exists(place) and any(os.path.exists(file) and place.samefile(file) for file in inputs):
        faults.append(Fault(path, "", "The output would replace an input", "Give it another name."))
    else:
        with collecting(faults):
            check_output(path, overwrite)
    return place


@dataclass(frozen=True)
class Outputs:
    table: Path | None
    plot: Path | None

    @classmethod
    def checked(
        cls, out: File | None, plot: File | None, inputs: Sequence[File], overwrite: bool, faults: list[Fault]
    ) -> "Outputs":
        return cls(
            checked_path(out, (".csv",), inputs, overwrite, faults),
            checked_path(plot, PLOT_KINDS, inputs, overwrite, faults),
        )

    def deliver(
        self, hazards: Lines, evidence: Sequence[Evidence], draws: int, notes: Sequence[str]
    ) -> HazardFit:
        table = hazards_table(hazards, has_draws=draws > 0)
        medians = medians_table(hazards, evidence)
        notes = list(notes)
        if self.table:
            with replacing(self.table) as scratch:
                table.to_csv(scratch, index=False, float_format="%.9g", lineterminator="\n")
            notes.append(f"Wrote {self.table}. In a spec, under [inputs]: {_spec_line(hazards, self.table)}")
        if draws:
            notes.append(
                f"The table has {draws:,} draw{'s' * (draws > 1)}, so a sweep on it can have no more."
            )
        if self.plot:
            from .plots import plot_survival, save

            save(plot_survival(hazards, evidence), self.plot)
            notes.append(f"Wrote {self.plot}.")
        return HazardFit(table, medians, tuple(notes))


def _spec_line(hazards: Lines, path: Path) -> str:
    name = json.dumps(path.name, ensure_ascii=False)
    if len(hazards) == 2 * len(LINES) - 1:
        return f"hazards = {name}"
    # The shipped table that fills in must have the same kind of endpoints.
    shipped = "us-phase1" if any(endpoint in ("os", "pfs") for _, endpoint in hazards) else "us-phase2"
    return f'hazards = ["{shipped}", {name}]'
