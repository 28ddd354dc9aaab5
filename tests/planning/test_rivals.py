import pytest

import cqpe_hw
from benchmarks.rivals import METHODS, SPECTRA, share_within
from cqpe_hw.planning import rivals
from cqpe_hw.report.dry_run.methods import method_tables
from tests import cases


@pytest.mark.parametrize("name", METHODS)
def test_a_method_keeps_the_promise_at_its_cost_and_not_at_half_of_it(name):
    method, spectrum = METHODS[name], SPECTRA["one level of 0.8"]
    assert share_within(method, spectrum, range(100)) >= 0.88
    assert share_within(method, spectrum, range(100), scale=2.5) < 0.88


def test_the_optimal_window_takes_its_known_time_from_an_eigenstate():
    # Slepian's lambda_0 is 0.95 at c = 2.56.
    found = rivals.windowed_qpe([1.0], 0.01)
    assert found.runs == 1 and found.length == pytest.approx(2 * 2.56 / 0.01, rel=0.03)


def test_the_estimate_costs_each_method_and_says_where_it_loses():
    found = cqpe_hw.estimate(cases.H2, overrides={"forecast.overlap": 1.0, "plan.levels": 1})
    rows = {one.method: one for one in found.baselines}
    window, robust = rows["QPE, optimal window"], rows["robust phase estimation"]
    assert window.t_count == window.t_count_max < robust.t_count < found.machine.t_count
    assert robust.qubits == found.machine.logical_qubits < window.qubits
    assert robust.total_time == 2 * robust.t_runtime
    table = method_tables(found)[1]
    assert "loses to QPE, optimal window" in table.remarks[0]
    assert table.rows[-1][0] == "qubitization"
    assert "robust phase estimation" not in [
        one.method for one in cqpe_hw.estimate(cases.H2).baselines
    ]
