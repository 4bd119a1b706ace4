"""Hazards tables from evidence: a published curve, patient records, or medians."""

from .from_curve import curve
from .from_medians import medians
from .from_patients import patients
from .result import HazardFit

__all__ = ["HazardFit", "curve", "medians", "patients"]
