import contextlib
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cqpe_hw
from cqpe_hw.errors import InputError
from cqpe_hw.formats.fcidump import pair_index, read_fcidump

HEADER = " &FCI NORB=2,NELEC=2,MS2=2,\n ORBSYM=1,1,\n ISYM=1,\n &END\n"
TWO = "0.7 1 1 1 1\n0.1 2 1 1 1\n0.2 2 1 2 1\n0.6 2 2 1 1\n0.8 2 2 2 2\n"
ONE = "-1.2 1 1 0 0\n0.05 2 1 0 0\n-0.5 2 2 0 0\n"
CORE = "0.71 0 0 0 0\n"
BODY = TWO + ONE + CORE
ENERGIES = "-0.6 1 0 0 0\n0.7 2 0 0 0\n"


def assert_clean(dump):
    assert (dump.electrons, dump.spin, dump.constant, dump.warnings) == (2, 2, 0.71, ())
    assert [block.tolist() for block in dump.one] == [[[-1.2, 0.05], [0.05, -0.5]]]
    assert [b.tolist() for b in dump.two] == [[[0.7, 0.1, 0.6], [0.1, 0.2, 0], [0.6, 0, 0.8]]]


@pytest.mark.parametrize(
    "header",
    [
        HEADER,
        HEADER.lower(),
        HEADER.replace("1,1,", "1,5,IGENERAL=1,III=0,OCC=1,1,"),
        "$FCI NORB=2 NELEC=2 MS2=2\n ORBSYM=2*1 $END\n",
        "&FCI\nNORB = 2,\nNELEC= 2,\nMS2=2\nORBSYM=1,\n" + "\n" * 20 + "1,\n/\n",
        "A title\n&FCI MS2=2,NORB=2,NELEC=2,UHF=.FALSE.,IUHF=0,PNTGRP='C/2',SYMLZ=2*0 ! a/b\n/\n",
    ],
)
def test_headers(write, header):
    assert_clean(read_fcidump(write(header + BODY)))


@pytest.mark.parametrize(
    "body",
    [
        BODY.replace("0.7 ", "0.07D+01 ").replace("-1.2", "-12d-1"),
        BODY.replace("\n", "\n\n") + "   ",
        TWO + ONE + ENERGIES + CORE,
        TWO + ONE + CORE + ENERGIES,
        CORE + ONE + TWO,
        "0.1 1 1 1 2\n0.2 1 2 2 1\n0.05 1 2 0 0\n" + BODY,
        BODY.replace(" ", ", "),
        BODY.replace(" ", ","),
        BODY.replace(".", ",").replace(" ", ";"),
        BODY.replace("0.7 ", "(0.7, 0.0) "),
    ],
)
def test_bodies(write, body):
    assert_clean(read_fcidump(write(HEADER + body)))


def test_a_missing_core_energy_draws_a_warning(write):
    dump = read_fcidump(write(HEADER + TWO + ONE))
    assert dump.constant == 0
    assert "no core energy" in dump.warnings[0]


@pytest.mark.parametrize("body", [BODY, ONE + TWO + CORE])
def test_no_cut_passes_in_silence(write, body):
    text = (HEADER + body).rstrip()
    for length in range(len(text)):
        with contextlib.suppress(InputError):
            warnings = read_fcidump(write(text[:length])).warnings
            assert "cut short" in warnings[0]
            assert "0.8 2 2 2 2" in text[:length] or "1 1 1 1" not in text[:length]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BODY, "no &FCI header"),
        (HEADER.replace("NORB=2,", "") + BODY, "NORB"),
        (HEADER.replace("NORB=2", "NORB=99999") + BODY, "limit of 200"),
        (HEADER.replace("NORB=2", "NORB=3") + BODY, "orbital 3 has no integrals"),
        (HEADER.replace("NELEC=2", "NELEC=5") + BODY, "do not fit"),
        (HEADER.replace("ISYM=1", "MS2=0") + BODY, "MS2 must be one"),
        (HEADER.replace("ISYM=1", "TREL=.TRUE.") + BODY, "relativistic"),
        (HEADER.replace("ISYM=1", "SYMLZ=-1,1") + BODY, "complex orbitals"),
        (HEADER.replace("ISYM=1", "IUHF=1") + BODY, "five blocks"),
        (HEADER.replace("ISYM=1", "IGENERAL=1") + BODY, "may count spin orbitals"),
        (HEADER.replace("ISYM=1", "ECORE=0.5") + BODY, "ECORE is not known"),
        (HEADER.replace("ISYM=1", "IGENERAL=1") + "0.7 0.0 1 1 1 1\n", "line 5: .* are complex"),
        (HEADER + "0.1 99999 1 1 1\n" + BODY, "line 5: an index is too large"),
        (HEADER + "0.1 3 1 1 1\n" + BODY, "line 5: an index is above NORB"),
        (HEADER + "0.1 1 0 1 0\n" + BODY, "line 5: the indices"),
        (HEADER + "nan 1 1 1 1\n" + BODY, "line 5: the value"),
        (HEADER + "(0.1,0.2) 1 1 1 1\n" + BODY, "complex"),
        (HEADER + TWO + "0.3 1 2 2 1\n" + ONE + CORE, "line 10: differs"),
        (HEADER + BODY + "0.9 0 0 0 0\n", "second, different core energy"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        read_fcidump(write(content))


@pytest.mark.parametrize("layout", ["blocks", "beta after alpha", "interleaved"])
def test_unrestricted_layouts(write, layout):
    rng = np.random.default_rng(0)
    one = [block + block.T for block in rng.normal(size=(2, 2, 2))]
    aa, ab, bb = rng.normal(size=(3, 3, 3))
    two = {(0, 0): aa + aa.T, (1, 1): bb + bb.T, (0, 1): ab}
    keys, number = {
        "blocks": ("NORB=2,IUHF=1", lambda p, spin: p + 1),
        "beta after alpha": ("NORB=2", lambda p, spin: p + 1 + 2 * spin),
        "interleaved": ("NORB=4,UHF=.TRUE.", lambda p, spin: 2 * p + 1 + spin),
    }[layout]
    pairs, closing = [(0, 0), (1, 0), (1, 1)], ["0.0 0 0 0 0"] * (layout == "blocks")
    lines = [f"&FCI {keys},NELEC=3,MS2=1 /"]
    for (s, t), block in two.items():
        for (i, left), (j, right) in product(enumerate(pairs), repeat=2):
            halves = [" ".join(str(number(p, u)) for p in pq) for pq, u in ((left, s), (right, t))]
            flipped = layout == "interleaved" and i > j  # these programs write either order
            lines.append(f"{block[i, j]} " + " ".join(halves[::-1] if flipped else halves))
        lines += closing
    for s, block in enumerate(one):
        lines += [f"{block[p, q]} {number(p, s)} {number(q, s)} 0 0" for p, q in pairs] + closing
    dump = read_fcidump(write("\n".join([*lines, CORE])))
    assert np.array_equal(dump.one, one)
    assert np.array_equal(dump.two, [two[0, 0], ab, two[1, 1]])
    assert (dump.constant, dump.warnings) == (0.71, ())


@given(
    st.integers(0, len(HEADER + BODY)), st.integers(0, 5), st.text("0129-.,*=/&D( \n", max_size=5)
)
def test_any_edit_is_read_or_refused(write, start, length, insert):
    text = HEADER + BODY
    with contextlib.suppress(InputError):
        dump = read_fcidump(write(text[:start] + insert + text[start + length :]))
        assert np.isfinite(dump.two).all()


def plane_waves(sites, *, twist=0.0):
    """h and (pq|rs) of a Hubbard ring with t = 1 and U = 3, by momentum."""
    p, q, r, s = np.indices((sites,) * 4)
    energies = -2 * np.cos(2 * np.pi * np.arange(sites) / sites + twist)
    return np.diag(energies), 3 / sites * ((p - q + r - s) % sites == 0)


def dumped(one, two, *, keys="", keep=lambda p, q, r, s: True):
    rows = [(two[*at], *(at + 1)) for at in np.argwhere(two) if keep(*at)]
    rows += [(one[*at], *(at + 1), 0, 0) for at in np.argwhere(one)]
    body = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    return f"&FCI NORB={len(one)},NELEC=2,MS2=0,{keys} /\n{body}0.0 0 0 0 0\n"


def pair_levels(one, two):
    """The levels of one alpha and one beta electron."""
    unit = np.eye(len(one))
    repulsion = two.transpose(0, 2, 1, 3).reshape(unit.size, -1)
    return np.linalg.eigvalsh(np.kron(one, unit) + np.kron(unit, one) + repulsion)


def unpacked(dump):
    pairs = pair_index(*np.indices(dump.one[0].shape))
    return dump.one[0], dump.two[0][pairs][:, :, pairs]


def one_of_four(p, q, r, s):
    return (p, q, r, s) == max((p, q, r, s), (r, s, p, q), (q, p, s, r), (s, r, q, p))


@pytest.mark.parametrize("sites", [3, 4, 5])
@pytest.mark.parametrize("keys", ["", "NPROP=5 1 1,PROPBITLEN=8"])
@pytest.mark.parametrize("keep", [lambda *at: True, one_of_four])
def test_plane_waves_keep_their_levels(write, sites, keys, keep):
    one, two = plane_waves(sites)
    dump = read_fcidump(write(dumped(one, two, keys=keys, keep=keep)))
    assert pair_levels(*unpacked(dump)) == pytest.approx(pair_levels(one, two), abs=1e-10)
    assert (1, sites - 1) in dump.combined and "fourfold" in dump.warnings[0]


def test_complex_orbitals_that_are_mixed_keep_their_levels(write):
    one, two = plane_waves(4)
    mix = np.linalg.qr(np.random.default_rng(1).normal(size=(4, 4)))[0]
    mixed = mix.T @ one @ mix, np.einsum("pqrs,pa,qb,rc,sd", two, mix, mix, mix, mix)
    levels = pair_levels(*unpacked(read_fcidump(write(dumped(*mixed)))))
    assert levels == pytest.approx(pair_levels(one, two), abs=1e-10)


@pytest.mark.parametrize("keep", [lambda *at: True, one_of_four])
def test_complex_orbitals_that_make_no_real_ones_are_refused(write, keep):
    with pytest.raises(InputError, match="fourfold symmetry"):
        read_fcidump(write(dumped(*plane_waves(4, twist=0.3), keep=keep)))


def test_plane_waves_through_a_campaign(write):
    table = {"fcidump": str(write(dumped(*plane_waves(3))))}
    found = cqpe_hw.inspect({"hamiltonian": table, "plan": {"lowest": 2}})
    assert found.exact_levels[:2] == pytest.approx([-3.274917, -1], abs=1e-6)
    with pytest.raises(InputError, match="conjugates"):
        cqpe_hw.inspect({"hamiltonian": table | {"active_orbitals": [0, 1]}})


@pytest.mark.parametrize("seed", range(5))
def test_any_one_of_eight_partners_stands_for_all(write, seed):
    random = np.random.default_rng(seed)
    one, *factors = (block + block.T for block in random.normal(size=(4, 4, 4)))
    two = np.einsum("kpq,krs->pqrs", factors, factors)
    chosen = set()
    for left, right in combinations_with_replacement(zip(*np.tril_indices(4), strict=True), 2):
        chosen.add(tuple(random.permuted(random.permutation([left, right]), axis=1).ravel()))
    dump = read_fcidump(write(dumped(one, two, keep=lambda *at: at in chosen)))
    assert unpacked(dump)[1] == pytest.approx(two)


def test_a_line_far_down_a_long_file_is_named(write):
    with pytest.raises(InputError, match="line 40006: an index is above"):
        read_fcidump(write(HEADER + TWO * 8000 + "\n0.1 3 1 1 1\n" + ONE + CORE))


def test_a_symmetry_that_is_asked_for_is_not_passed_over_in_silence(write):
    dump = read_fcidump(write(HEADER.replace("ISYM=1", "ISYM=3") + BODY))
    assert "ISYM = 3 is not used" in dump.warnings[0]
