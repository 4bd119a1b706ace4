"""A spec as plain TOML data: finding it, and laying it over the spec that it extends."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .. import specs
from ..core.errors import Fault, InputError, choose_from, warn
from ..core.spelling import misspelt
from ..tables import read_text
from ..tables.frames import is_dataframe
from ..tables.text import decode, read_bytes
from .removal import Tree, forget_removed, rows_of

Key = tuple[str, ...]
SpecSource = str | os.PathLike[str] | Mapping[str, Any]

SHIPPED_FOLDER = Path(specs.__file__).parent
SHIPPED = ("us-phase1", "us-phase2", "china-phase2", "us-2026", "us-2026-first-line")
LONGEST_CHAIN = 20
SET = Path("--set")  # the origin of a key that was set beside the spec

# In "data\table.csv", TOML reads \t as a tab.
_FROM_WINDOWS = str.maketrans({"\\": "/", "\b": "/b", "\f": "/f", "\n": "/n", "\r": "/r", "\t": "/t"})
_NOT_FIGURES = {"source", "grade", "description", "note"}
_ROW_FIGURES, _KEPT_IN_A_ROW = {"shares", "death", "relapse"}, {"when", "drug"}
_NAMED_ROWS = {"costs", "curves", "drugs", "mix", "ratios", "risk_factors", "scenarios", "sensitivity"}
_NAMED_ROWS |= {"sequencing", "shares", "targets", "trials", "utilities"}


@dataclass
class Document:
    """A spec's data, and the file that last set each key."""

    path: Path
    tree: Tree = field(default_factory=dict)
    origins: dict[Key, Path] = field(default_factory=dict)

    def fault(self, key: str | Key, cause: str, mend: str) -> Fault:
        parts = tuple(key.split(".")) if isinstance(key, str) else key
        known = next((parts[:n] for n in range(len(parts), 0, -1) if parts[:n] in self.origins), ())
        return Fault(shown(self.origins.get(known, self.path)), f"key {'.'.join(parts)}", cause, mend)


def shown(path: Path) -> str:
    """A path as the user knows it: a shipped file by its spec's name, another from the working folder."""
    for base in (SHIPPED_FOLDER, Path.cwd()):
        if path.is_relative_to(base):
            return path.relative_to(base).as_posix()
    return str(path)


def find_spec(spec: str | os.PathLike[str], folder: Path | None = None, named_in: str = "") -> Path:
    """The file for a shipped name, a path, or a folder that holds spec.toml."""
    if isinstance(spec, str) and spec in SHIPPED:
        return SHIPPED_FOLDER / spec / "spec.toml"
    path = _absolute(folder or Path.cwd(), os.fspath(spec))
    if os.path.isdir(path):
        path = path / "spec.toml"
    if not os.path.isfile(path):
        mend = f"Give the path of a TOML file, or a shipped spec. {choose_from(spec, SHIPPED)}"
        place = "key extends" if named_in else ""
        raise InputError(Fault(named_in, place, f"there is no spec '{spec}'", mend))
    return path


def read_document(path: Path, children: tuple[Path, ...] = ()) -> Document:
    """Read a spec and all that it extends. Input paths come out absolute."""
    if path in children or len(children) > LONGEST_CHAIN:
        chain = " -> ".join(shown(p) for p in (*children, path))
        cause = f"the specs extend each other without end: {chain}"
        raise InputError(Fault(shown(children[-1]), "key extends", cause, "Make one extend a shipped spec."))
    return _extended(read_toml(path), path, children)


def read_dict(spec: Mapping[str, Any]) -> Document:
    """A spec given in Python. Its paths are from the working folder."""
    return _extended(plain(spec), Path.cwd() / "the spec", ())


def _extended(own: Tree, path: Path, children: tuple[Path, ...]) -> Document:
    parent = own.pop("extends", None)
    if parent is None:
        document = Document(path)
    elif isinstance(parent, str):
        document = read_document(find_spec(parent, path.parent, shown(path)), (*children, path))
    else:
        raise InputError(
            Fault(shown(path), "key extends", "this is not a name", 'Write extends = "us-phase1".')
        )
    document.path = path
    lay_over(document, own, path, path.parent)
    return document


def lay_over(document: Document, changes: Tree, origin: Path | None, folder: Path) -> None:
    """Change a document. Figures that an ``origin`` changes lose their credit, and faults name it."""
    _anchor_inputs(changes, folder)
    _repeat_own_shares(document, changes)
    before = document.tree
    document.tree = overlay(before, changes, changed_in=origin.name if origin else None)
    if origin:
        document.origins |= dict.fromkeys(_keys(changes), origin)
    forget_removed(before, document.tree)
    if origin == SET:
        _warn_of_new_names(before, changes)


def _repeat_own_shares(document: Document, changes: Tree) -> None:
    """``replace = true`` without shares, as a setting gives it, is for the shares that were given last."""
    rows, origins = dict(rows_of(document.tree, "mix")), document.origins
    for name, row in rows_of(changes, "mix"):
        key, shares = ("mix", name, "shares"), rows.get(name, {}).get("shares")
        if row.get("replace") is True and "shares" not in row and isinstance(shares, dict):
            row["shares"] = {k: v for k, v in shares.items() if origins.get((*key, k)) == origins.get(key)}


def _warn_of_new_names(before: Tree, changes: Tree) -> None:
    """A misspelt name in a setting makes a new row, and leaves the one that was meant as it was."""
    old = set(_keys(before))
    for key in _keys(changes):
        places = [key[:-1], key[2:-1]] if key[0] == "scenarios" and len(key) > 3 else [key[:-1]]
        names = [other[-1] for other in sorted(old) if other[:-1] in places]
        is_named = len(key) > 1 and (key[-2] in _NAMED_ROWS or (key[0], len(key)) == ("sensitivity", 3))
        if is_named and key[-1] not in names and (near := misspelt(key[-1], names)):
            warn(f"The setting of {'.'.join(key)} adds something new to the spec. Did you mean '{near}'?")


def plain(value: Any) -> Any:
    """A copy of Python data as TOML would give it. A key whose value is None is left out."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def portable(name: str, folder: Path) -> str:
    """A file's name without any path of this machine."""
    path = Path(name)
    if not path.is_absolute():
        return name
    base = next((base for base in (SHIPPED_FOLDER, folder) if path.is_relative_to(base)), path.parent)
    return path.relative_to(base).as_posix()


def overlay(base: Tree, changes: Tree, changed_in: str | None = None) -> Tree:
    """Tables merge by key, all else replaces, and ``false`` removes.

    A row that gives its figures with ``replace = true`` keeps only whom the old row was for, unless it says
    that too.

    A changed figure must not keep the credit of the one that it replaces, so with ``changed_in`` the
    table's source says so, and its grade becomes "assumed".
    """
    merged = deepcopy(base)
    if changes.get("replace") is True and changes.keys() & _ROW_FIGURES:
        merged = {key: value for key, value in merged.items() if key in _KEPT_IN_A_ROW - changes.keys()}
        changes = {key: value for key, value in changes.items() if value is not False or key not in base}
    for key, value in changes.items():
        old = merged.get(key)
        if value is False and key in merged and not isinstance(old, bool):
            del merged[key]
        elif isinstance(value, dict) and isinstance(old, dict):
            merged[key] = overlay(old, value, changed_in)
        else:
            merged[key] = deepcopy(value)
    figures = changes.keys() - _NOT_FIGURES if changed_in and isinstance(base.get("source"), str) else ()
    if any(key == "patients" or base.get(key) != merged.get(key) for key in figures):  # it may be a DataFrame
        if "source" not in changes:
            merged["source"] = f"Changed in {changed_in}. Before: {base['source']}"
        if "grade" not in changes:
            merged["grade"] = "assumed"
    return merged


def read_toml(path: Path) -> Tree:
    if not (encoding := decode(path, read_bytes(path))[1]).startswith("utf"):
        words = f"It is not UTF-8, and was read as {encoding}. If its text looks wrong, save it as UTF-8."
        warn(f"{shown(path)}: {words}")
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        mend = "Put text in straight quotes, use a decimal point, and write true and false in lower case."
        if re.search("twice|overwrite|redefine|mutate|duplicate", cause, re.IGNORECASE):
            mend = "Give each key and [table] once."
        elif re.search("escape|hex", cause, re.IGNORECASE):
            mend = "In a Windows path, write / for \\, or use single quotes."
        elif _has_grouped_number(read_text(path), place):
            mend = "Write a number without commas: 500000 or 500_000 for thousands, and 0.5 for a half."
        raise InputError(Fault(shown(path), place.rstrip(")"), f"not valid TOML: {cause}", mend)) from None
    except RecursionError:
        raise InputError(Fault(shown(path), "", "the TOML is nested too deeply", "Flatten it.")) from None


def _has_grouped_number(text: str, place: str) -> bool:
    """Whether the parser stopped in a number such as 500,000."""
    found = re.match(r"line (\d+), column (\d+)", place)
    if not found:
        return False
    line, at = text.split("\n")[int(found[1]) - 1], int(found[2]) - 1
    return any(each.start() <= at < each.end() for each in re.finditer(r"\d(,\d{3})+(?!\d)", line))


def _keys(tree: Tree, above: Key = ()) -> Iterator[Key]:
    for key, value in tree.items():
        yield (*above, key)
        if isinstance(value, dict):
            yield from _keys(value, (*above, key))


def input_slots(tree: Tree) -> Iterator[tuple[Tree, str]]:
    """Each table and key of a spec that names input files."""
    if isinstance(inputs := tree.get("inputs"), dict):
        yield from ((inputs, key) for key in inputs)
    if isinstance(cohort := tree.get("cohort"), dict) and "patients" in cohort:
        yield cohort, "patients"
    if isinstance(factors := tree.get("risk_factors"), dict):
        for factor in factors.values():
            if isinstance(factor, dict) and "population_share" in factor:
                yield factor, "population_share"


def _anchor_inputs(tree: Tree, folder: Path) -> None:
    """Make each input a list, which replaces its parent's whole, with paths from the spec's own folder."""
    for table, key in input_slots(tree):
        if table[key] is False:
            continue
        sources = []
        for item in table[key] if isinstance(table[key], list) else [table[key]]:
            if table is tree.get("inputs") and isinstance(item, str) and item in SHIPPED:
                sources += _shipped_table(item, key)
                continue
            source = {"path": item} if isinstance(item, str) or is_dataframe(item) else item
            if isinstance(source, dict) and isinstance(source.get("path"), str):
                source["path"] = str(_absolute(folder, source["path"]))
            sources.append(source)
        table[key] = sources


def _shipped_table(name: str, key: str) -> list[Tree]:
    """A shipped spec's name stands for its own table of that input, with its source and grade."""
    if sources := read_document(find_spec(name)).tree["inputs"].get(key):
        return sources
    cause, mend = f"{name} has no table of {key}", "Name a file, or another shipped spec."
    if key == "hazards":
        cause, mend = f"{name} has curves, and no table of hazards", f'To use them, write extends = "{name}".'
    raise InputError(Fault("", f"key inputs.{key}", cause, mend))


def _absolute(folder: Path, name: str) -> Path:
    path = folder / os.path.expanduser(name)
    if not os.path.exists(path):  # it may be a path written on Windows
        path = folder / os.path.expanduser(name.translate(_FROM_WINDOWS))
    return Path(os.path.normpath(path))
