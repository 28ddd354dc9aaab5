"""Do the cloud providers lose a shot, pay twice, pass a cap, or give wrong levels?

The real SDK clients talk to the loopback stand-ins of the tests. No service is contacted.
Cases: "faults" (random faults, audited bit for bit by the stand-ins' books), "agreement" (one
problem on every provider) and "noise" (H2 with the noise of ibm_fez).
"""

import os
import sys
import tempfile
from collections import Counter
from pathlib import Path
from unittest import mock

# The guard comes first, so that no client is ever made with a real endpoint.
from tests.guard import loopback_only

loopback_only.install()

import numpy as np  # noqa: E402

import cqpe_hw  # noqa: E402
from benchmarks.common import CAMPAIGNS, arguments, errors, runs, table_header, table_row  # noqa: E402
from tests.cloud.trial import STORE_FAULTS, Trial, deviations, write_campaign  # noqa: E402
from tests.standins.braket_spoils import OF_ANY_TASK  # noqa: E402
from tests.standins.cloud import CHANGES, READ_FAULTS, SUBMIT_FAULTS  # noqa: E402
from tests.standins.fixtures import CLOUDS, QUICK  # noqa: E402

KINDS = (*SUBMIT_FAULTS, *READ_FAULTS, *STORE_FAULTS)
FAULTS_PER_RUN = 10
# Dollars, for a folded and for a verified campaign. Neither is enough to finish it.
CAPS = {"ibm": (30.0, 80.0), "braket": (7.0, 6.0)}
FINDINGS = ("lost shots", "shots bought twice", "cap breaches", "dollars unbooked")
H2 = [-1.137306, 0.495058]


def faulty_run(name, seed, folder):
    """One campaign under random faults, with a cap that is met and raised several times."""
    random = np.random.default_rng(seed)
    # Every second Braket stand-in forgets its idempotency tokens.
    options = {"forgetful": seed % 2 == 1} if name == "braket" else {}
    with CLOUDS[name](seed, misreads=(0.01, 0.04), **options) as cloud:
        # Two runs in every four have four twirls a circuit, and read every qubit.
        verified = seed % 4 >= 2
        cap = CAPS[name][verified] * random.uniform(1, 1.5)
        sizes = {"job_circuits": 16 if verified else 4, "in_flight": int(random.integers(1, 5))}
        # Two runs in every three are billed in another way.
        if name == "ibm" and seed % 3:
            cloud.queues, cloud.device = {"ibm_phoenix": 1}, "ibm_phoenix"
            cloud.unit_seconds = random.uniform(15, 45)
            cap *= 60 / cloud.unit_seconds
        trial = Trial(cloud, folder, seed=seed, cap=cap, verified=verified, **sizes)
        if name == "braket" and seed % 3:
            # The least charge binds on some jobs and not on others.
            cloud.fee, cloud.least_charge = random.uniform(0.1, 0.6), random.uniform(1.0, 2.2)
            trial.prices = {"usd_per_job": cloud.fee, "min_usd_per_job": cloud.least_charge}
        deaths = []
        for kind in map(str, random.choice(KINDS, FAULTS_PER_RUN, replace=False)):
            if kind in STORE_FAULTS:
                deaths.append((kind, int(random.integers(1, 9))))
            else:
                cloud.inject(kind, after=int(random.integers(0, 7)))
        for kind in CHANGES if name == "ibm" else ("device-gone",):
            if random.random() < 0.5:
                cloud.inject(kind, after=int(random.integers(0, 5)))
        if name == "braket" and random.random() < 0.5:
            cloud.spoil_next = str(random.choice(list(OF_ANY_TASK)))
        answer = trial.persist(store_faults=deaths, raise_cap=cap / 3)
        return cloud.struck, trial.audit(), trial.statuses, deviations(answer)


def faults(seeds):
    table_header("cloud", "runs", "faults", "kills", "stops", *FINDINGS, "other", "rms error")
    by_kind = {}
    for name in CLOUDS:
        struck, found, statuses, off = Counter(), Counter(), Counter(), []
        for seed in seeds:
            with tempfile.TemporaryDirectory() as folder:
                kinds, findings, exits, sigmas = faulty_run(name, seed, folder)
            if findings:
                print(f"{name}, seed {seed}: {findings} after {dict(kinds)}", file=sys.stderr)
            struck, found, off = struck + kinds, found + Counter(findings), off + sigmas
            statuses.update(exits)
        amounts = [found.pop(finding, 0) for finding in FINDINGS]
        counts = (len(seeds), struck.total(), statuses[-9], statuses[3])
        table_row(name, *counts, *amounts, dict(found) or 0, f"{rms(off):.2f} sigma")
        by_kind[name] = struck
    print()
    table_header("fault", *by_kind)
    for kind in (*KINDS, *CHANGES, "spoiled"):
        table_row(kind, *(struck[kind] for struck in by_kind.values()))


def agreement(seeds):
    table_header("provider", "device", "circuits a job", "rms error", "largest error")
    singly = {"job_circuits": 1, "in_flight": 30}
    for name, device, options in (
        ("local", "simulator", {}),
        ("aer", "simulator", {}),
        ("braket", "local", {}),
        ("ibm", "ibm_manila", QUICK | singly),
        ("ibm", "ibm_manila", QUICK),
        ("braket", "garnet", QUICK | singly),
        ("braket", "garnet", QUICK),
    ):
        off = [sigmas for seed in seeds for sigmas in clean_run(name, device, options, seed)]
        size = "one" if "job_circuits" in options else "many"
        table_row(name, device, size, f"{rms(off):.2f} sigma", f"{np.abs(off).max():.2f} sigma")


def clean_run(name, device, options, seed):
    with (
        tempfile.TemporaryDirectory() as folder,
        CLOUDS.get(name, CLOUDS["ibm"])(seed, misreads=(0.01, 0.04)) as cloud,
        mock.patch.dict(os.environ, cloud.environment()),
    ):
        campaign = write_campaign(Path(folder), name, device, options, seed=seed)
        overrides = {"budget.max_usd": 1000}
        result = cqpe_hw.run(campaign, out=Path(folder, "run"), overrides=overrides, confirm=True)
        return deviations(result.to_json())


def noise(seeds):
    table_header(
        *("circuits", "precision", "forecast signal at T_max", "within precision"),
        *("largest error", "marked unreliable", "reliable but past 3 sigma + bias"),
    )
    unfolded = {"circuit.fold": False}
    for name, precision, given in (
        ("folded", 1e-3, {}),
        *(("unfolded", precision, unfolded) for precision in (1e-2, 6e-3, 1e-3)),
        ("unfolded, max_time 15", 1e-3, unfolded | {"plan.max_time": 15.0}),
        ("unfolded, adaptive", 2e-3, unfolded | {"plan.strategy": "adaptive"}),
    ):
        overrides = given | {"plan.precision": precision}
        results = runs(CAMPAIGNS / "h2-ibm.toml", seeds, overrides)
        wrong, answers = np.abs(errors(results, H2)), [result.to_json() for result in results]
        left = [result.resources.signal_left for result in results]
        missed = sum(
            answer["reliable"] and bool(np.any(error > allowance(answer)))
            for answer, error in zip(answers, wrong, strict=True)
        )
        table_row(
            *(name, f"{1e3 * precision:g} mHa"),
            f"{np.median(left):.2g}",
            f"{(wrong.max(axis=1) < precision).sum()} of {len(seeds)}",
            f"{1e3 * wrong.max():.2f} mHa" if np.isfinite(wrong).all() else "a level is missing",
            sum(not answer["reliable"] for answer in answers),
            missed,
        )


def allowance(answer):
    return [3 * level["sigma"] + abs(level["trotter_bias"]) for level in answer["levels"]]


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


if __name__ == "__main__":
    chosen = arguments(__doc__, seeds=20)
    with tempfile.TemporaryDirectory() as home:
        os.environ["HOME"] = home  # where a saved account would be
        for case in (faults, agreement, noise):
            if not chosen.only or case.__name__ in chosen.only:
                case(chosen.seeds)
                print()
