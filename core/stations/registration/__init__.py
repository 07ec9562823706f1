"""All scans of a tunnel registered at once on the targets that they share."""

from .network import Registration, RegistrationSettings, register

__all__ = ["Registration", "RegistrationSettings", "register"]


Settings = RegistrationSettings  # Its released name.
