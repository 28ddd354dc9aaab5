"""The public functions document themselves, and their examples run."""

import doctest
import inspect
import re

import pytest

import cqpe_hw
from cqpe_hw import providers

FUNCTIONS = {
    name: getattr(package, name)
    for package in (cqpe_hw, providers)
    for name in package.__all__
    if inspect.isfunction(getattr(package, name))
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_documents_its_arguments_result_and_errors(name):
    function = FUNCTIONS[name]
    sections = dict(re.findall(r"^(\w+):\n((?:    .*\n?)+)", inspect.getdoc(function), re.M))
    assert {"Args", "Returns", "Raises"} <= sections.keys()
    documented = re.findall(r"^    (\w+): ", sections["Args"], re.M)
    assert documented == list(inspect.signature(function).parameters)
    for error in re.findall(r"^    (\w+): ", sections["Raises"], re.M):
        assert issubclass(getattr(cqpe_hw, error), cqpe_hw.CqpeError)


@pytest.mark.parametrize("name", ["run", "estimate", "recover", "problem_from"])
def test_the_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(FUNCTIONS[name].__doc__, {}, name, None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 2 and outcome.failed == 0
