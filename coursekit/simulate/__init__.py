"""Tables simulated from the papers' designs. Each takes a whole number or a generator as `seed`."""

from coursekit.simulate._accounts import accounts
from coursekit.simulate._acp import acp_design

__all__ = ["accounts", "acp_design"]
