"""The names of a policy's regimens and treatments."""

from .schema import MixRow, Policy

RETREATED = "_retreated"
TRANSPLANTED = "+ASCT"


def mix_rows(policy: Policy, drug: str | None) -> dict[str, MixRow]:
    """The rows that choose a regimen, given the drug or none. A drug without any is its own regimen."""
    rows = {name: row for name, row in policy.mix.items() if row.drug == drug}
    return rows or {"": MixRow(drug=drug, shares={drug or "residual": 1.0})}


def regimens_of(policy: Policy) -> list[str]:
    """Every regimen that the policy names, with a share or not."""
    rows = [row for drug in (None, *policy.drugs) for row in mix_rows(policy, drug).values()]
    return list(dict.fromkeys(regimen for row in rows for regimen in row.shares))
