"""These names were released here, and now live in the library below the reports."""

from ..advice import RECOGNISING_SECONDS, SETTLING_SECONDS, Needs, what_would_decide
from ..analysis import NOISE_BANDWIDTH, Emission, Power, cure, power_into, worst_emissions

__all__ = [
    "NOISE_BANDWIDTH",
    "RECOGNISING_SECONDS",
    "SETTLING_SECONDS",
    "Emission",
    "Needs",
    "Power",
    "cure",
    "power_into",
    "what_would_decide",
    "worst_emissions",
]
