"""What removing a section or a risk factor does to the keys that name it."""

from collections.abc import Iterator
from statistics import fmean
from typing import Any

Tree = dict[str, Any]


def forget_removed(before: Tree, spec: Tree) -> None:
    """Take out of ``spec`` what only made sense with the parts of ``before`` that it lacks."""
    for name, factor in _table(before, "risk_factors").items():
        if name not in _table(spec, "risk_factors"):
            _forget_risk_factor(spec, name, factor)
    for section in (before.keys() - spec.keys()) & {"registry", "retreatment", "sequencing", "transplant"}:
        for name, scenario in _table(spec, "scenarios").items():
            if isinstance(scenario, dict) and section in _table(_table(before, "scenarios"), name):
                scenario.pop(section, None)


def _table(tree: Tree, key: str) -> Tree:
    return tree[key] if isinstance(tree.get(key), dict) else {}


def _forget_risk_factor(spec: Tree, name: str, factor: Any) -> None:
    """Rewrite a spec as if it had never had this factor.

    Its own ratios go. A ratio that it shares with other factors is averaged over it: the row applies to
    all, raised to the share that it was for. In a mix, everyone counts as unexposed.
    """
    exposed_share = _mean_share(factor)
    for rows in _tables_named("ratios", spec):
        for key, row, exposed in _rows_naming(name, rows):
            if not row["when"] or exposed_share is None:
                del rows[key]
                continue
            weight = exposed_share if exposed else 1 - exposed_share
            for endpoint in row.keys() & {"death", "relapse"}:
                row[endpoint] = _power(row[endpoint], weight)
    for rows in _tables_named("mix", spec):
        for key, _, exposed in _rows_naming(name, rows):
            if exposed:
                del rows[key]


def _mean_share(factor: Any) -> float | None:
    try:
        share = factor.get("curve_share", factor.get("share"))
        return fmean(row["value"] for row in share) if isinstance(share, list) else float(share)
    except (AttributeError, KeyError, TypeError, ValueError):
        return None


def _power(ratio: Any, weight: float) -> Any:
    if isinstance(ratio, list):
        return [_power(value, weight) for value in ratio]
    return ratio**weight if isinstance(ratio, int | float) and ratio > 0 else ratio


def _tables_named(name: str, tree: Tree) -> Iterator[Tree]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from [value] if key == name else _tables_named(name, value)


def _rows_naming(name: str, rows: Tree) -> Iterator[tuple[str, Tree, bool]]:
    """Each row with a condition on the factor, which is taken out of the row and given beside it."""
    for key, row in list(rows.items()):
        if isinstance(row, dict) and isinstance(row.get("when"), dict) and name in row["when"]:
            yield key, row, bool(row["when"].pop(name))
