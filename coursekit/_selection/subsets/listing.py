"""Trying every small model in turn. It needs no bounds, so any columns may be aliased."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coursekit._core.jit import kernel
from coursekit._selection.subsets.kernels import dot, effect, orthonormalise, remove

PER_MODEL = 100  # the work of trying a model, apart from its vectors


class Listing(NamedTuple):
    """A depth-first listing that can pause. Level i has the first i chosen terms projected out."""

    vectors: np.ndarray
    starts: np.ndarray
    basis: np.ndarray
    parts: np.ndarray  # each term's parts, which come before it; -1 pads the rows
    is_part: np.ndarray
    members: np.ndarray
    following: np.ndarray  # by level: the next term to try
    size: np.ndarray
    cursor: np.ndarray  # the level


@kernel
def list_models(listing: Listing, limit: np.ndarray, budget: int, found: np.ndarray) -> int:
    """Go on for about `budget` multiplications, and count the rows written to `found`.

    Each such row holds a model that beats its `limit`: its terms, then its RSS and size.
    """
    starts, basis, members, parts = listing.starts, listing.basis, listing.members, listing.parts
    following, level, count = listing.following, listing.cursor[0], 0
    terms, response, length = len(members), starts[-1], basis.shape[1]
    while level >= 0 and budget > 0 and count < len(found):
        here, below = listing.vectors[level], listing.vectors[level + 1]
        rss, size = dot(here, response, here, response), listing.size[level]
        term, larger, promising = following[level], 0, False
        while term < terms:  # most models end here
            allowed = True
            for i in range(parts.shape[1]):
                allowed &= parts[term, i] < 0 or members[parts[term, i]]
            if allowed:
                gain, rank, _ = effect(here, starts[term], starts[term + 1], basis)
                budget -= PER_MODEL + length * (starts[term + 1] - starts[term]) ** 2
                larger = size + rank
                if larger < len(limit) and (rank > 0 or listing.is_part[term]):
                    # The subtraction cancels when the fit is almost exact.
                    promising = rss * (1 - 1e-13) - gain < limit[larger]
                    if promising or larger < len(limit) - 1:
                        break
            term += 1
        if term == terms:
            level -= 1
            if level >= 0:
                members[following[level] - 1] = False
            continue

        following[level], members[term] = term + 1, True
        rank, _ = orthonormalise(here, starts[term], starts[term + 1], basis)
        remove(here, below, response, basis, rank)
        rss = dot(below, response, below, response)
        if promising and rss < limit[larger]:
            for i in range(terms):
                found[count, i] = members[i]
            found[count, terms], found[count, terms + 1] = rss, larger
            count += 1
        if larger == len(limit) - 1:
            members[term] = False
            continue
        for row in range(starts[term + 1], response):
            remove(here, below, row, basis, rank)
        budget -= 2 * length * rank * (response - starts[term + 1])
        level += 1
        following[level], listing.size[level] = term + 1, larger
    listing.cursor[0] = level
    return count
