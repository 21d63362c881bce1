"""Pictures of results, and blank figures in the course's style.

Nothing here touches pyplot, so figures never pile up or appear twice.
"""

from coursekit.plots._residuals import residuals
from coursekit.plots._style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, figure, log_axis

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
