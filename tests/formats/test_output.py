import resource
import signal

import pytest

from cqpe_hw.errors import InputError
from cqpe_hw.formats.output import write_file, write_files


def test_a_full_disk_leaves_every_old_file_and_no_draft(tmp_path):
    paths = [tmp_path / "small", tmp_path / "large"]
    write_files((path, "old") for path in paths)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, limits[1]))
    try:
        with pytest.raises(InputError, match="large: cannot be written"):
            write_files(zip(paths, ["new", bytes(2**21)], strict=True))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old", "old"]


def test_a_file_keeps_its_mode_and_its_links(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_file(link, "new")
    assert link.is_symlink() and target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o600
