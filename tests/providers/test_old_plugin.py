"""A plug-in that knows only the first release's API: one measurement, and Counts(zeros, ones)."""

from collections import defaultdict

import numpy as np
from qiskit.quantum_info import Statevector

import cqpe_hw
from cqpe_hw import InputError
from cqpe_hw.api import opening
from cqpe_hw.providers import Chip, Counts, ImmediateProvider, Limits, Operation, Qubit, circuit_for
from cqpe_hw.providers.conformance import Conformance
from tests.cloud.trial import deviations, write_campaign

PAIRS = [(1, 2), (2, 1), (2, 3), (3, 2)]
CHIP = Chip(
    ("cz", "rz", "sx", "x"),
    dict.fromkeys((1, 2, 3), Qubit(Operation(1e-5, 3e-8), Operation(0.02, 1e-6), 1e-3)),
    dict.fromkeys(PAIRS, Operation(1e-4, 7e-8)),
)


class OldPlugin(ImmediateProvider):
    """Three qubits in a line, with exact gates and a faulty readout."""

    received = []  # noqa: RUF012 (the runner makes the instances)

    def __init__(self, device, options):
        super().__init__()
        if options:
            raise InputError(f"provider.options: {min(options)} is unknown")

    def limits(self, *, offline=False):
        return Limits("line", CHIP, noisy=True)

    def execute(self, job, experiment):
        counts = {}
        for task in job.tasks:
            circuit = circuit_for(experiment, task.setting, chip=CHIP, width=4)
            self.received.append((task.setting, circuit.copy()))
            ancilla = circuit.find_bit(circuit.data.pop().qubits[0]).index
            chance = Statevector(circuit).probabilities([ancilla]) @ [0.99, 0.03]
            zeros = int(np.random.default_rng(task.seed).binomial(task.shots, chance))
            counts[task.key] = Counts(zeros, task.shots - zeros)
        return counts


class TestOldPlugin(Conformance):
    provider, noise = OldPlugin, 0.06


def test_it_runs_a_campaign_of_twirls_with_one_measurement(tmp_path, monkeypatch):
    monkeypatch.setattr(opening, "provider_class", lambda name: OldPlugin)
    monkeypatch.setattr(OldPlugin, "received", [])
    campaign = write_campaign(tmp_path, "old", "line", {})
    answer = cqpe_hw.run(campaign, out=tmp_path / "run", overrides={"plan.shots": 2000}).to_json()
    assert answer["reliable"] and max(map(abs, deviations(answer))) < 4.5
    forms = defaultdict(set)
    for setting, circuit in OldPlugin.received:
        assert set(circuit.count_ops()) <= {*CHIP.basis, "measure"}
        assert circuit.count_ops()["measure"] == circuit.num_clbits == 1
        if not setting.is_calibration:
            gates = tuple((gate.name, gate.qubits, *gate.params) for gate in circuit.data)
            forms[setting.part, setting.time].add(gates)
    assert len(forms) == 24 and all(len(twirls) >= 4 for twirls in forms.values())
