import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cqpe_hw.errors import InputError
from cqpe_hw.formats import text
from cqpe_hw.formats.numbers import parse_number
from cqpe_hw.formats.text import read_text

CLEAN = "# in Ångström\n0.5 XZ\n\n-1 YY\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_however_saved(write, encoding, mark, newline):
    assert read_text(write((mark + CLEAN.replace("\n", newline)).encode(encoding))) == CLEAN


@pytest.mark.parametrize(
    ("encoding", "word"), [("cp1252", "Å…"), ("cp1251", "вода"), ("sjis", "水")]
)
def test_a_code_page_changes_only_the_comment(write, encoding, word):
    assert read_text(write(f"# {word}\n0.5 X\n".encode(encoding))).split("\n")[1:] == ["0.5 X", ""]


def test_refusals_name_the_file(write, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="absent: no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="not a text file"):
        read_text(write(b"PK\x03\x04 a zipped spreadsheet"))
    with pytest.raises(InputError, match="damaged UTF-16"):
        read_text(write(CLEAN.encode("utf-16")[:-1]))
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="limit"):
        read_text(write(CLEAN))


@given(st.binary(max_size=200))
def test_any_bytes_are_decoded_or_refused(write, data):
    with contextlib.suppress(InputError):
        assert "\r" not in read_text(write(data))


@pytest.mark.parametrize(
    ("spelled", "value"),
    [("1.5D-01", 0.15), ("\u22122.", -2), (".5e+1", 5), ("0.25-100", 0.25e-100), ("+3", 3)],
)
def test_numbers(spelled, value):
    assert parse_number(spelled) == value


@pytest.mark.parametrize("spelled", ["nan", "inf", "1e999", "1_0", "1,5", "10-100", "1+1", ""])
def test_not_numbers(spelled):
    with pytest.raises(ValueError, match="not a finite number"):
        parse_number(spelled)
