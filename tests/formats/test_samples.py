import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cqpe_hw.errors import InputError
from cqpe_hw.formats.samples import format_samples, read_samples, read_samples_file
from cqpe_hw.recovery.samples import Samples, Scatter

HEADER = "time,real,imag,shots\n"


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "0.5,0.25,-0.75,200\n1250.5,-1,0,1500",
        "Run 3\n\n Time , REAL,Imag ,Shots,\n0.5,0.25,-0.75,200,\n,,,\n1250.5,-1,0,1500.0,\n",
        "sep=;\ntime;real;imag;shots\n0,5;0,25;-0,75;200\n1.250,5;-1;0;1.500\n",
        HEADER + '"0,5","0,25","-0,75",200\n# a remark, with a comma\n"1250,5",-1,0,1500\n',
        HEADER + '0.5,0.25,-0.75,200\n"1,250.5",-1,0,"1,500"\n',
        "\tshots\timag\treal\ttime\n0\t200\t-0.75\t0.25\t0.5\n1\t1500\t0\t-1\t1250.5\n",
        "# time real imag shots\n5e-1 2.5e-1  \u22120.75 2e2\n1250.5 -1 0 1500\n",
        HEADER + "0.5,0.25,-0.75,200\n" + HEADER + "1250.5,-1,0,1500\n",
    ],
)
def test_as_people_save_it(write, content):
    samples = read_samples(write(content))
    assert samples.times.tolist() == [0.5, 1250.5]
    assert samples.values.tolist() == [0.25 - 0.75j, -1]
    assert samples.real_shots.tolist() == samples.imag_shots.tolist() == [200, 1500]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,imag,shots\n1,0,5\n", "no column named real"),
        ("1,0,0,5\n", "no header"),
        (HEADER, "0 rows"),
        ("time,real,imag,shots,real\n1,0,0,5,0\n", "two columns"),
        (HEADER + "1,0,0,5\n#DIV/0!,0,0,5\n", "line 3: '#DIV/0!'"),
        (HEADER + "1,0,5,0,25,100\n", "decimal commas"),
        (HEADER + "1,0.5,0.2\n", "line 2: 3 cells"),
        (HEADER + "1,nan,0,5\n", "finite"),
        (HEADER + "1,,0,5\n", "real is empty"),
        (HEADER + "1,120,0,200\n", "between -1 and 1"),
        (HEADER + "1,0,0,0\n", "whole number"),
        (HEADER + "1,0,0,2.5\n", "whole number"),
        ("time;real;imag;shots\n1,125;1;0;5\n", "ambiguous"),
        ("time;real;imag;shots\n1.125;0,5;0;5\n", "other numbers have decimal commas"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        read_samples(write(content))


def test_writing_undoes_the_shift_and_skips_half_measured_times(write):
    times, energy, shift = np.array([0.1, 2.0, 3.7]), -7.3, -7.0
    measured = np.exp(-1j * (energy - shift) * times)
    text = format_samples(Samples(times, measured, np.array([9, 5, 4]), np.array([7, 0, 6]), shift))
    samples = read_samples(write(text))
    assert text.startswith(HEADER)
    assert samples.values == pytest.approx(np.exp(-1j * energy * times[[0, 2]]), abs=1e-14)
    assert samples.real_shots.tolist() == [7, 4]


PART = st.floats(-1, 1)


@given(st.lists(st.tuples(st.floats(-1e9, 1e9), PART, PART, st.integers(1, 10**9)), min_size=1))
def test_round_trip_is_exact(write, rows):
    times, real, imag, shots = map(np.array, zip(*rows, strict=True))
    back = read_samples(write(format_samples(Samples(times, real + 1j * imag, shots, shots))))
    assert np.array_equal(back.times, times)
    assert np.array_equal(back.values, real + 1j * imag)
    assert np.array_equal(back.imag_shots, shots)


@given(st.text('0123456789,,,;.-e" \t\n#', max_size=40))
def test_any_rows_are_read_or_refused(write, rows):
    with contextlib.suppress(InputError):
        assert np.isfinite(read_samples(write(HEADER + rows)).values).all()


NOTED = "time,real,imag,shots,note\n"


@pytest.mark.parametrize("cell", ["#DIV/0!", "#NAME?", "#N/A", "#Wert!", "#SPILL!", "####", "#NV"])
@pytest.mark.parametrize("rest", [",0.1,0.2,5,first batch", ",#REF!,,5,"])
def test_an_error_cell_is_no_comment(write, cell, rest):
    with pytest.raises(InputError, match="line 3"):
        read_samples(write(f"{NOTED}1,0,0,5,a\n{cell}{rest}\n"))


@pytest.mark.parametrize(
    ("first", "second"),
    [('"one, ""two""\n\n# three"', "b"), ('5" disk', '3" disk'), ('"', '"'), ('"open', "b")],
)
def test_quotes_in_a_note_lose_no_row_and_no_line_number(write, first, second):
    text = f"{NOTED}1,0.5,0,5,{first}\n2,0.25,0,5,{second}\n"
    assert read_samples(write(text)).values.tolist() == [0.5, 0.25]
    with pytest.raises(InputError, match=f"line {len(text.splitlines()) + 1}:"):
        read_samples(write(text + "3,x,0,5,c\n"))


@pytest.mark.parametrize(
    ("units", "time", "unit"),
    [
        ("(a.u.),-,-,counts", 2, "hartree"),
        ("fs,,,", 82.68275, "hartree"),
        ("# [femtoseconds],1,1,#", 82.68275, "hartree"),
        ("1/mHa,,,", 2, ""),
    ],
)
def test_a_row_of_units_is_read(write, units, time, unit):
    file = read_samples_file(write(f"{HEADER}{units}\n2,0.5,0,5\n4,0.1,0,5\n"))
    assert (file.samples.times[0], file.unit) == (pytest.approx(time), unit)
    assert unit or "radians per 1/mHa" in file.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "fs,%,%,\n1,1,1,5\n", "line 2: real has the unit '%'"),
        (HEADER + "fs,,,thousands\n1,1,1,5\n", "line 2: shots has the unit"),
        ("time (ps),real\nfs,-\n1,1\n", "line 2: times are in fs"),
        ("t,real\nfs,\n1,1\nt,real\nps,\n2,1\n", "line 4: from here the times are in ps"),
    ],
)
def test_a_unit_that_changes_the_meaning_is_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        read_samples(write(content))


def test_an_export_is_a_rectangle_of_numbers_that_keeps_its_window(write):
    times, shots = np.array([0.5, 2.0]), np.array([9, 5])
    scatter = Scatter(np.array([0.1, 0.2]), np.array([0.3, 0.4]), np.array([[0.1j, 0.2]]), True)
    samples = Samples(times, np.array([0.5, 0.25j]), shots, shots, -7.0, scatter=scatter)
    path = write(format_samples(samples, center=-7.5, time_step=0.5, unit="hartree"))
    table = np.genfromtxt(path, names=True, delimiter=",")
    assert table.dtype.names[:4] == ("time", "real", "imag", "shots")
    assert np.isfinite(table.tolist()).all() and table["shots"].tolist() == [9, 5]
    file = read_samples_file(path)
    assert (file.center, file.time_step, file.unit) == (-7.5, 0.5, "hartree")
    assert (file.samples.shift, file.samples.scatter.verified) == (-7.0, True)
    assert file.samples.values == pytest.approx(samples.values)


def test_an_export_with_its_window_in_the_header_is_still_read(write):
    header = "time,real,imag,shots,center=-7.5,time_step=0.5,unit=hartree,circuit_shift=-7.0\n"
    file = read_samples_file(write(header + "0.5,0.25,-0.75,200\n"))
    assert (file.center, file.time_step, file.unit) == (-7.5, 0.5, "hartree")
    assert file.samples.shift == -7.0
