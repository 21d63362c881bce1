"""Tables simulated from the papers' designs. Each takes a whole number or a generator as `seed`."""

from coursekit.simulate._accounts import accounts
from coursekit.simulate._acp import acp_design
from coursekit.simulate._csslr import csslr_design
from coursekit.simulate._max_score import max_score_design

__all__ = ["accounts", "acp_design", "csslr_design", "max_score_design"]
