import dataclasses
from itertools import permutations

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from cqpe_hw.circuits.readout import Counts
from cqpe_hw.providers import circuit_for
from cqpe_hw.providers.aer import AerProvider
from cqpe_hw.providers.braket import BraketProvider
from cqpe_hw.providers.conformance import Conformance
from cqpe_hw.providers.ibm import IbmProvider
from cqpe_hw.providers.local import LocalProvider
from tests.standins.braket_devices import UNLISTED
from tests.standins.fixtures import QUICK


class TestLocal(Conformance):
    provider = LocalProvider


class TestAer(Conformance):
    provider = AerProvider


class TestAerWithDeviceNoise(Conformance):
    provider, device, noise = AerProvider, "fake_fez", 0.15


class TestIbmFake(Conformance):
    provider, device, noise = IbmProvider, "fake_fez", 0.15


class TestBraketLocal(Conformance):
    provider, device = BraketProvider, "local"


class OnStandIn(Conformance):
    __test__ = False
    options = QUICK

    @pytest.fixture(autouse=True)
    def stand_in(self, start):
        start("ibm" if self.provider is IbmProvider else "braket")

    def __init_subclass__(cls):
        cls.__test__ = True


class TestIbmLeastBusy(OnStandIn):
    provider = IbmProvider


class TestGarnet(OnStandIn):
    provider, device = BraketProvider, "garnet"


class TestCepheus(OnStandIn):
    provider, device = BraketProvider, "cepheus"


class TestForte(OnStandIn):
    provider, device = BraketProvider, "forte"


class TestSv1(OnStandIn):
    provider, device = BraketProvider, "sv1"


class TestUnlistedArn(OnStandIn):
    provider, device = BraketProvider, UNLISTED


class Flipped(LocalProvider):
    def fetch(self, handle, job):
        return {key: Counts(c.ones, c.zeros) for key, c in super().fetch(handle, job).items()}


class Shuffled(LocalProvider):
    def fetch(self, handle, job):
        counts = super().fetch(handle, job)
        return dict(zip(counts, reversed(counts.values()), strict=True))


class OneSeed(LocalProvider):
    def execute(self, job, experiment):
        tasks = tuple(dataclasses.replace(task, seed=0) for task in job.tasks)
        return super().execute(dataclasses.replace(job, tasks=tasks), experiment)


class Forgetful(LocalProvider):
    def limits(self, *, offline=False):
        return dataclasses.replace(super().limits(), durable=True)


class ReadsAll(LocalProvider):
    """Qiskit's state vector, whose bits are given in this order."""

    order = (0, 1, 2)

    def limits(self, *, offline=False):
        return dataclasses.replace(super().limits(), reads_all=True)

    def execute(self, job, experiment):
        counts = {}
        for task in job.tasks:
            circuit = circuit_for(experiment, task.setting)
            ends = [gate for gate in circuit.data if gate.name == "measure"]
            read = [circuit.find_bit(gate.qubits[0]).index for gate in ends]
            read = [read[bit] for bit in self.order] if len(read) > 1 else read
            state = Statevector(self.gates(circuit.remove_final_measurements(inplace=False)))
            chances = state.probabilities(read)
            drawn = np.random.default_rng(task.seed).multinomial(task.shots, chances / sum(chances))
            counts[task.key] = Counts.of(dict(enumerate(drawn)), bits=len(read))
        return counts

    def gates(self, circuit):
        return circuit


class TestReadsAll(Conformance):
    provider = ReadsAll


def reordered(*order):
    return type("Reordered", (ReadsAll,), {"order": order})


class AncillaAlone(ReadsAll):
    execute = LocalProvider.execute


class DropsEchoes(ReadsAll):
    def gates(self, circuit):
        circuit.data = [gate for gate in circuit.data if gate.name != "x"]
        return circuit


BIT_ORDER = "test_outcomes_of_all_qubits_are_in_the_order_of_the_classical_bits"


@pytest.mark.parametrize(
    ("broken", "test"),
    [
        (Flipped, "test_circuits_sent_singly_give_the_signal"),
        (Shuffled, "test_circuits_sent_together_give_the_signal"),
        (OneSeed, "test_equal_circuits_get_independent_shots"),
        (DropsEchoes, "test_twirled_instances_give_the_signal"),
        (AncillaAlone, BIT_ORDER),
        *((reordered(*order), BIT_ORDER) for order in list(permutations(range(3)))[1:]),
        (Forgetful, "test_a_job_is_found_by_its_token_alone"),
    ],
)
def test_the_suite_fails_a_broken_provider(broken, test):
    suite = Conformance()
    suite.provider = broken
    with pytest.raises(AssertionError):
        getattr(suite, test)()
