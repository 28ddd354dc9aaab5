"""A user who runs one campaign on a stand-in, and an audit of the run by the stand-in's books."""

import json
import multiprocessing
import os
import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np

from cqpe_hw.providers.conformance import TERMS
from cqpe_hw.store import STORE_NAME, Store
from cqpe_hw.store.records import unpack_outcomes
from tests import cases
from tests.cloud import child
from tests.standins.fixtures import QUICK

LEVELS = np.linalg.eigvalsh(cases.dense(TERMS))[[0, 2]]
CAMPAIGN = """
seed = {seed}
hamiltonian = {{ pauli = "terms.txt" }}
state = {{ method = "fci", roots = [0, 2], threshold = 0.001 }}
plan = {{ precision = 0.05, {plan} }}
circuit = {{ {circuit} }}
budget = {{ allow_infeasible = true }} # a stand-in reports gate errors, but makes none
provider = {{ name = "{provider}", device = "{device}", options = {{ {options} }} }}
"""
FOLDED = {"plan": "signal_length = 40, samples = 12, shots = 200", "circuit": "fold = true"}
# In jobs of 16 circuits, these shots are worth four instances at each service's prices.
VERIFIED_SHOTS = {"ibm": 10_000, "braket": 280}
KILLED = -9
# A process that is killed at one of these statements dies inside a transaction.
STORE_FAULTS = {"kill-storing": "INSERT INTO counts", "kill-committing": "COMMIT"}

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload([child.__name__])


def write_campaign(folder, provider, device, options, *, seed=0, verified=False):
    """Two levels of a problem with no symmetry, in 28 circuits on a noisy device.

    If `verified`, the steps are not folded, each has four twirls, and all three qubits are read.
    """
    style = FOLDED
    if verified:
        plan = f"signal_length = 16, samples = 10, shots = {VERIFIED_SHOTS[provider]}"
        style = {"plan": plan, "circuit": "verify = true"}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "terms.txt").write_text("".join(f"{c} {label}\n" for label, c in TERMS.items()))
    table = ", ".join(f"{key} = {json.dumps(value)}" for key, value in options.items())
    text = CAMPAIGN.format(seed=seed, provider=provider, device=device, options=table, **style)
    (folder / "campaign.toml").write_text(text)
    return folder / "campaign.toml"


class Trial:
    def __init__(
        self, cloud, folder, *, seed=0, cap=1000.0, device=None, verified=False, **options
    ):
        self.cloud, self.folder, self.out = cloud, Path(folder), Path(folder) / "run"
        options = QUICK | {"job_circuits": 16 if verified else 7, "in_flight": 2} | options
        device = device or cloud.device
        self.campaign = write_campaign(
            self.folder, cloud.provider, device, options, seed=seed, verified=verified
        )
        self.verified, self.prices = verified, {}
        self.cloud.cap, self.statuses, self.commands = cap, [], 0

    def start(self, verb, *more, fatal=None):
        target = [self.campaign, "--out", self.out] if verb == "run" else [self.out]
        if verb in ("run", "resume"):
            target += ["--set", f"budget.max_usd={self.cloud.cap}"]
            for key, price in self.prices.items():
                target += ["--set", f"budget.{key}={price}"]
        self.commands += 1
        arguments = [verb, *map(str, target), *more, "--json"]
        environment = dict(os.environ) | self.cloud.environment()
        details = (arguments, environment, self._log(), fatal)
        process = _FORKS.Process(target=child.command, args=details)
        with self.cloud.lock:
            process.start()
            self.cloud.victim = process.pid
        return process

    def wait(self, process):
        process.join(300)
        if process.exitcode is None:
            process.kill()
            raise AssertionError(f"a command hangs: {self.said}")
        self.statuses.append(process.exitcode)
        return process.exitcode

    def command(self, verb, *more, fatal=None):
        return self.wait(self.start(verb, *more, fatal=fatal))

    @property
    def answer(self):
        return json.loads(Path(f"{self._log()}.out").read_text())

    @property
    def said(self):
        return Path(f"{self._log()}.err").read_text()

    def persist(self, *, store_faults=(), raise_cap=0.0):
        """Run to the end: resume after each stop, with new credentials or a higher cap."""
        waiting = list(store_faults)
        for _ in range(60):
            verb = "resume" if (self.out / STORE_NAME).exists() else "run"
            kind, count = waiting.pop() if waiting else (None, 0)
            kills = self._kills()
            status = self.command(verb, "--yes", fatal=kind and (STORE_FAULTS[kind], count))
            if status == 0:
                return self.answer
            if status == KILLED and kills == self._kills():
                assert kind, "killed by no fault"
                self.cloud.struck[kind] += 1
            is_gone = bool(self.cloud.gone_for)
            assert status in (KILLED, 1) or (status == 3 and (raise_cap or is_gone)), self.said
            assert "Traceback" not in self.said, self.said
            self.cloud.mend()
            self.cloud.cap += raise_cap if status == 3 and not is_gone else 0
        raise AssertionError(f"the run does not end: {self.statuses} {self.said}")

    def audit(self):
        """Each way in which the store falls short of the stand-in's books."""
        cloud = self.cloud
        cloud.advance(everything=True)
        cloud.gone_for = 0
        with closing(sqlite3.connect(self.out / STORE_NAME)) as store:
            stored = _stored_outcomes(store)
            planned = store.execute(
                """SELECT sum(shots) FROM tasks LEFT JOIN instances USING (key)
                GROUP BY part, step, repeats, instance"""
            )
            planned = [shots for (shots,) in planned]
            (booked,) = store.execute("SELECT total(cost_usd) FROM executions").fetchone()
        measured, bought = cloud.measured(self._qubits_read()), cloud.bought()
        files = [path.read_bytes() for path in self.folder.rglob("*") if path.is_file()]
        findings = {
            "lost shots": sum(_shots(n) for job, n in measured.items() if stored.get(job) != n),
            "invented shots": sum(_shots(n) for job, n in stored.items() if job not in measured),
            "shots bought twice": max(bought.total() - sum(planned), 0),
            "circuits off plan": (Counter(planned) - Counter(bought.values())).total(),
            "cap breaches": len(cloud.breaches),
            "dollars unbooked": round(abs(cloud.spent - booked), 6),
            "leaked secrets": sum(key.encode() in text for key in cloud.secrets for text in files),
        }
        return {name: amount for name, amount in findings.items() if amount}

    def _qubits_read(self):
        """The device's qubit that the analysis takes each bit of an outcome for."""
        if not self.verified:
            return None
        with Store.open(self.out) as store:
            (layout,) = store.layouts
        return list(layout.read)

    def _kills(self):
        return sum(self.cloud.struck[f"kill-{when}"] for when in ("before", "during", "after"))

    def _log(self):
        return self.folder / f"command{self.commands}"


def _stored_outcomes(store):
    """For each job, how often each circuit gave each outcome."""
    rows = store.execute(
        """SELECT handle, zeros, ones, packed FROM counts LEFT JOIN outcomes USING (handle, key)
        ORDER BY counts.rowid"""
    )
    stored = {}
    for handle, zeros, ones, packed in rows:
        outcomes = Counter(dict(unpack_outcomes(packed)) if packed else {0: zeros, 1: ones})
        odd = sum(count for outcome, count in outcomes.items() if outcome & 1)
        agrees = (zeros, ones) == (outcomes.total() - odd, odd)
        stored.setdefault(handle, []).append(outcomes if agrees else Counter())
    return stored


def _shots(circuits):
    return sum(outcomes.total() for outcomes in circuits)


def deviations(answer):
    """Each level's distance from the truth, less its stated bias, in its stated sigmas."""
    levels = answer["levels"]
    return [
        (level["energy"] - (level["trotter_bias"] or 0) - exact) / level["sigma"]
        for level, exact in zip(levels, LEVELS, strict=True)
    ]
