import pytest


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Save text or bytes, and return the path. Session-wide, so that property tests can use it."""
    path = tmp_path_factory.mktemp("formats") / "input.txt"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
