"""Coverage and confident errors on samples without shots, with and without imaginary parts."""

import numpy as np

from benchmarks.common import arguments
from cqpe_hw.recovery import Samples, recover

# Times, and the noise of each part.
CASES = {"short": (24, 0.03), "long": (100, 0.1)}
WEIGHTS = np.array([0.5, 0.3, 0.2])


def trial(seed, count, noise, real_only):
    """Each level's distance from the nearest true one in sigmas, and whether it was reliable."""
    rng = np.random.default_rng(seed)
    energies, times = rng.uniform(-np.pi, np.pi, 3), np.arange(1.0, count + 1)
    values = np.exp(-1j * np.outer(times, energies)) @ WEIGHTS
    values += noise * rng.normal(size=(count, 2)) @ [1, 1j]
    once = np.ones(count, int)
    samples = Samples(
        times, values, once, once * (not real_only), counted=False, real_only=real_only
    )
    spectrum = recover(samples, method="fit")
    truth = np.abs(energies) if real_only else energies
    misses = [np.abs(truth - level.energy).min() / level.sigma for level in spectrum.levels]
    return misses, spectrum.reliable


def main():
    options = arguments(__doc__, seeds=100)
    print("| Case | Parts | Reliable | Their levels within 2 sigma | With one beyond 5 sigma |")
    for name in options.only or CASES:
        for real_only in (False, True):
            trials = [trial(seed, *CASES[name], real_only) for seed in options.seeds]
            trusted = [misses for misses, reliable in trials if reliable]
            print(
                f"| {name} | {'real' if real_only else 'both'} | {len(trusted)} of {len(trials)} "
                f"| {np.mean(np.concatenate(trusted) < 2):.0%} "
                f"| {sum(max(misses) > 5 for misses in trusted)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
