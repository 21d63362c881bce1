"""Pictures of results, and blank figures in the course's style.

Nothing here touches pyplot, so figures never pile up or appear twice.
"""

from coursekit._core.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, figure, log_axis
from coursekit._fits.plot import residuals

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "ORANGE",
    "PURPLE",
    "RED",
    "SKY",
    "figure",
    "log_axis",
    "residuals",
]
