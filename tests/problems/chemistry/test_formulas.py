import hashlib
import json
from dataclasses import replace

import pytest
from pyscf import gto

import cqpe_hw
from cqpe_hw.api.folders import run_identity
from cqpe_hw.problems.chemistry.molecule import formula


@pytest.mark.parametrize(
    ("symbols", "shown"),
    [
        ("C O H H", "CH2O"),
        ("Cl H C Br H", "CH2BrCl"),
        ("O C O", "CO2"),
        ("Na O H", "HNaO"),
        ("O H H", "H2O"),
        ("H Li", "LiH"),
        ("H H H N", "NH3"),
        ("F H", "HF"),
    ],
)
def test_formulas_are_in_hill_order_but_for_binary_hydrides(symbols, shown):
    atoms = [(symbol, (0, 0, 2 * n)) for n, symbol in enumerate(symbols.split())]
    assert formula(gto.M(atom=atoms, verbose=0)) == shown


def test_a_problem_keeps_the_hash_that_its_stored_runs_have():
    problem = cqpe_hw.problem_from(gto.M(atom="H 0 0 0; He 0 0 0.8", charge=1, verbose=0))
    assert problem.description.startswith("HeH+, ")
    stored = replace(problem, description=problem.description.replace("HeH+", "HHe+")).to_json()
    del stored["catalogue"]
    digest = hashlib.sha256(json.dumps(stored).encode()).hexdigest()[:16]
    assert run_identity(cqpe_hw.Campaign(), problem)["problem"] == f"one of hash {digest}"
