"""Images without their lines below `spectrum.down_to`, on which shots would be wasted.

An edge may hold a hundredth of an operator's weight, and shots grow as the inverse square of that.
Eigenvectors are orthogonal, so taking the low ones out of an image changes no other line.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cqpe_hw.classical.refinement import RitzLines
from cqpe_hw.classical.vectors import SparseVector, applied
from cqpe_hw.operators import PauliSum

# The weight that may be taken from the wanted lines by mistake, over that of the weakest of them.
# It moves a strength whose accuracy is promised by 4% at most, and counts in its error bar.
LEAK = 1e-3
# How far to cut, from the lowest line to the edge. A lower cut needs less exact vectors.
_CUTS = (0.98, 0.75, 0.5, 0.25)


def above(
    hamiltonian: PauliSum,
    parts: Sequence[SparseVector],
    lines: Sequence[RitzLines],
    *,
    edge: float,
    weakest: float,
) -> tuple[list[SparseVector], float]:
    """The parts with as much taken out as is safe, and the weight that this may cost a line.

    Ritz vectors y_i of energies e_i and residuals r_i hold sum_i c_i y_i of a part. A level k has
    the amplitude sum_i c_i <k|r_i> / (E_k - e_i) in that sum, which is largest near the edge.

    Args:
        hamiltonian: Without its constant.
        parts: The images.
        lines: The Ritz vectors of each.
        edge: The lowest energy wanted.
        weakest: The squared matrix element of the weakest line wanted.
    """
    lowest = min(one.energies[0] for one in lines)
    kept, lost = [], 0.0
    for part, own in zip(parts, lines, strict=True):
        for cut in _CUTS:
            low = np.flatnonzero(own.energies < min(lowest + cut * (edge - lowest), edge))
            if not len(low):
                break
            vectors = own.vectors(low)
            shares = vectors.conj() @ part.on(own.basis)
            taken = SparseVector(own.basis, shares @ vectors)
            scaled = SparseVector(own.basis, shares / (edge - own.energies[low]) @ vectors)
            leak = SparseVector.sum([applied(hamiltonian, scaled), scaled * -edge, taken]).weight
            if leak <= LEAK * weakest / len(parts):
                part, lost = SparseVector.sum([part, taken * -1]), lost + leak
                break
        kept.append(part)
    return kept, lost
