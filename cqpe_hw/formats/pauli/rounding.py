"""What a Pauli sum lost when it was printed to a few significant digits, as C++ does by default."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

# Fewer digits are a model's round couplings, and more lose nothing that a device could measure.
DIGITS = range(5, 10)


def rounding_warning(
    coefficients: NDArray[np.float64], constant: float, precision: float
) -> str | None:
    """A warning if the sum looks rounded, by enough to move a level by more than the precision.

    With d digits, a coefficient of leading place 10^e is off by up to r = 10^(e + 1 - d) / 2. The
    constant's error moves every level in full, and the others have independent signs:
    shift = r_0 + sqrt(sum_j r_j^2).
    """
    sizes = np.abs(np.append(coefficients, constant))
    if not len(sizes := sizes[sizes > 1e-300]):
        return None
    places = 10.0 ** np.floor(np.log10(sizes))
    mantissas = np.unique(sizes / places)

    def fit(digits: int) -> NDArray[np.bool_]:
        return np.abs(mantissas - mantissas.round(digits - 1)) < 1e-13

    # Nine in ten rounded numbers use their last digit. Exact ones seldom do.
    digits = next((d for d in DIGITS if fit(d).all() and fit(d - 1).mean() <= 0.5), None)
    if digits is None:
        return None
    errors = places * 10.0 ** (1 - digits) / 2
    own = int(abs(constant) > 1e-300)
    shift = own * errors[-1] + float(np.linalg.norm(errors[: len(errors) - own]))
    if shift <= precision:
        return None
    return (
        f"its coefficients have {digits} significant digits. If they were rounded, the levels may "
        f"be off by {shift:.1g}, which is more than the precision of {precision:g} and is in no "
        "error bar; write the sum with all its digits"
    )
