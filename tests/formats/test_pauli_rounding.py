"""A Pauli sum that was printed to six digits, as CUDA-Q does."""

import pytest

import cqpe_hw

TERMS = {"II": -107.495893, "ZI": 0.39793742, "IZ": -0.28123411, "XX": 0.18093119, "ZZ": 0.01128}


def warnings_of(folder, form, precision, terms=TERMS):
    path = folder / "sum.txt"
    path.write_text("".join(f"{value:{form}} {label}\n" for label, value in terms.items()))
    campaign = {"hamiltonian": {"pauli": str(path)}, "state": {"method": "fci"}}
    found = cqpe_hw.estimate(campaign | {"plan": {"precision": precision}})
    return [text for text in found.warnings if "significant digits" in text]


def test_six_digits_are_warned_of_where_they_lose_more_than_the_precision(tmp_path):
    (text,) = warnings_of(tmp_path, ".6g", 1e-4)
    assert "6 significant digits" in text and "off by 0.0005" in text


@pytest.mark.parametrize(("form", "precision"), [(".6g", 1e-3), (".6f", 1e-4), (".12g", 1e-4)])
def test_enough_digits_are_not(tmp_path, form, precision):
    assert not warnings_of(tmp_path, form, precision)


def test_a_models_round_couplings_are_not_taken_for_rounded(tmp_path):
    terms = {"II": 1000.0, "ZI": 0.5, "IZ": 1.23456, "XX": 0.25}
    assert not warnings_of(tmp_path, "g", 1e-4, terms)
