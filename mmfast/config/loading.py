"""From a spec, as a name, a file or a dict, to a study."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.arrays import Floats
from ..core.errors import Fault, InputError, collecting, refuse
from ..tables import check_together, read_age_table
from ..tables.patients import read_parameter_draws, read_patients
from ..tables.source import TableSource
from .changes import as_tree, key_parts
from .document import (
    SET,
    Document,
    SpecSource,
    find_spec,
    lay_over,
    portable,
    read_dict,
    read_document,
    shown,
)
from .endpoints import read_hazard_tables
from .parsing import parse_spec
from .references import reference_faults, sequence_faults
from .schema import Spec
from .study import Study


def load_study(spec: SpecSource, changes: Mapping[str, Any] | None = None) -> Study:
    """Read a spec, change its dotted keys, and read its tables. A stage's faults are raised at once."""
    document = read_dict(spec) if isinstance(spec, Mapping) else read_document(find_spec(spec))
    if changes:
        lay_over(document, as_tree(changes, document.tree), SET, Path.cwd())
    checked, policies = parse_spec(document)
    faults = list(reference_faults(checked, policies, document))

    read: dict[str, Any] = {}
    inputs = checked.input_sources()
    files = {name: ", ".join(shown(Path(s.file)) for s in sources) for name, _, sources in inputs}
    for name, kind, sources in inputs:
        found: list[Fault] = []
        with collecting(found):
            read[name] = _read(kind, sources, checked, files[name])
        faults += [replace(f, file=shown(Path(f.file))) if os.path.isfile(f.file) else f for f in found]
    hazards = read.pop("hazards", {None: {}})
    patients, parameter_draws = read.pop("patients", None), read.pop("parameter_draws", {})
    parameter_draws = _without_removed(parameter_draws, document)
    faults += sequence_faults(checked, policies, document, filter(None, hazards))
    refuse([*faults, *check_together(read, files)])

    study = Study(
        name="spec" if isinstance(spec, Mapping) else os.fspath(spec),
        document=document,
        spec=checked,
        policies=policies,
        tables=read,
        hazard_tables=hazards,
        inputs=[_record(name, s, document.path.parent) for name, _, sources in inputs for s in sources],
        patients=patients,
        parameter_draws=parameter_draws,
    )
    refuse(_draw_faults(study, files.get("parameter_draws", "")))
    return study


def _read(kind: str, sources: tuple[TableSource, ...], spec: Spec, files: str) -> Any:
    if kind == "hazards":
        return read_hazard_tables(sources, spec, files)
    if kind in ("patients", "parameter_draws") and len(sources) > 1:
        raise InputError(Fault(files, f"input {kind}", "this input is one table", "Give one file."))
    if kind == "patients":
        return read_patients(sources[0], [name for name, factor in spec.risk_factors.items() if factor.share])
    if kind == "parameter_draws":
        return read_parameter_draws(sources[0], list(Spec.model_fields))
    if kind == "utility_norms" and spec.economics and spec.economics.utility_age is not None:
        return read_age_table(sources, kind, min(spec.youngest_age, spec.economics.utility_age))
    return read_age_table(sources, kind, spec.youngest_age)


def _without_removed(draws: dict[str, Floats], document: Document) -> dict[str, Floats]:
    """A row that was removed from the spec takes its columns along. A table with no other is refused."""
    rows = {key: key_parts(key)[:2] for key in draws}
    kept = {
        (section, name)
        for section, table in document.tree.items()
        if isinstance(table, dict)
        for name in table
    }
    gone = {key for key, row in rows.items() if row in document.origins and row not in kept}
    return {key: values for key, values in draws.items() if key not in gone} or draws


def _draw_faults(study: Study, file: str) -> Iterator[Fault]:
    """Each column must name a number of the spec, and the spec must be able to take its extremes."""
    for key, values in study.parameter_draws.items():
        found: list[Fault] = []
        place = f"column {key}"
        with collecting(found):
            study.number_at(key)
            for row in (values.argmin(), values.argmax()):
                place = f"column {key}, draw {row}"
                study.changed({key: float(values[row])})
        yield from (replace(fault, file=file, place=place) for fault in found)


def _record(name: str, source: TableSource, folder: Path) -> dict[str, Any]:
    content = (
        Path(source.path).read_bytes() if isinstance(source.path, str) else source.path.to_csv().encode()
    )
    return {
        "input": name,
        "path": portable(source.file, folder),
        "sha256": hashlib.sha256(content).hexdigest(),
        "source": source.source,
        "grade": source.grade,
    }
