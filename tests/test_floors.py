"""No requirement admits a version that is known not to work."""

import tomllib

import pytest
from packaging.requirements import Requirement

from tests.cases import ROOT


# NumPy 2.0.0 gives `unique` an inverse of another shape. PennyLane 0.44 does not declare `gast`.
@pytest.mark.parametrize(("name", "version"), [("numpy", "2.0.0"), ("pennylane", "0.44.0")])
def test_a_broken_version_is_below_the_floor(name, version):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = map(Requirement, project["dependencies"] + project["optional-dependencies"]["dev"])
    assert version not in next(one for one in wanted if one.name == name).specifier
