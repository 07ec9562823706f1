"""Each scanner's pose from its own sights to control points (Wang et al. 2023), by weighted least squares."""

from .model import ResectionSettings
from .network import Resection, resect
from .verdict import Residual, Tolerances

__all__ = ["Resection", "ResectionSettings", "Residual", "Tolerances", "resect"]


Settings = ResectionSettings  # Its released name.
