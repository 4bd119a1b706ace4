"""The shipped model, its tables and its fits."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from .. import specs
from .fit import DeathRatio

FOLDER = Path(specs.__file__).parent / "mgus"


@cache
def shipped_model() -> dict[str, Any]:
    return tomllib.loads((FOLDER / "model.toml").read_text(encoding="utf-8"))


def shipped_death_ratio() -> DeathRatio:
    shipped = shipped_model()["mgus_death_ratio"]
    return DeathRatio(from_age=shipped["from_age"], ratio=shipped["ratio"])


def shipped_fit(as_published: bool) -> Path:
    return FOLDER / ("fit-as-published.toml" if as_published else "fit.toml")
