"""From a formula and a table to the arrays that the methods work on."""

from coursekit._design.aliasing import full_rank, independent_columns, triangle
from coursekit._design.build import build_design
from coursekit._design.design import Design

__all__ = ["Design", "build_design", "full_rank", "independent_columns", "triangle"]
