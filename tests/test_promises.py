"""What programs may rely on. A line of `promises.txt` that has been released is never removed."""

import dataclasses
import inspect
import json
from pathlib import Path

import click

import cqpe_hw
import cqpe_hw.providers
from cqpe_hw.campaign.section import subsections
from cqpe_hw.cli import group, main
from tests import cases

LIST = Path(__file__).with_name("promises.txt")


def parameters(function):
    """Those that may be positional come with their place, and those with a default with `=`."""
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        prefix = "" if one.kind is one.KEYWORD_ONLY else f"{place}:"
        yield f"{prefix}{one.name}{'' if one.default is one.empty else '='}"


def python_names():
    for module in (cqpe_hw, cqpe_hw.providers):
        for name in module.__all__:
            value, title = getattr(module, name), f"python {module.__name__}.{name}"
            yield title
            if inspect.isfunction(value):
                yield from (f"{title}({one})" for one in parameters(value))
            elif dataclasses.is_dataclass(value) and name not in ("Problem", "Experiment"):
                yield from (f"{title}.{field.name}" for field in dataclasses.fields(value))
    for name, method in inspect.getmembers(cqpe_hw.providers.Provider, inspect.isroutine):
        if not name.startswith("_"):
            yield f"python cqpe_hw.providers.Provider.{name}({', '.join(parameters(method))})"


def flags():
    for name, command in group.commands.items():
        yield f"command {name}"
        for option in command.params:
            if isinstance(option, click.Option):
                yield from (f"command {name} {flag}" for flag in option.opts)


def campaign_keys():
    yield from (f"key {key}" for key in cqpe_hw.Campaign.model_fields)
    for name, section in subsections(cqpe_hw.Campaign).items():
        yield from (f"key {name}.{key}" for key in section.model_fields)


def paths(value, prefix=""):
    if isinstance(value, list):
        for item in value:
            yield from paths(item, prefix)
    elif isinstance(value, dict) and not prefix.endswith(("jobs.", "values.")):  # keyed by data
        for key, item in value.items():
            yield f"{prefix}{key}"
            yield from paths(item, f"{prefix}{key}.")


def json_fields(capsys):
    Path("kick.toml").write_text(cases.KICK)
    for line in (
        f"inspect {cases.H2}",
        f"estimate {cases.H2} --set plan.strategy=adaptive",
        f"run {cases.H2} --out run",
        f"run {cases.H2} --out spectrum --set spectrum.operator=dipole",
        "status run",
        "export run --samples z.csv",
        "analyze z.csv --levels 1",
        "report run --figures none",
        f"sweep {cases.H2} --vary seed=1 --out sweep -j 1",
        "inspect kick.toml",
        "estimate kick.toml",
        "run kick.toml --out kick",
        "export kick --samples g.csv --circuits kicks",
        "sweep kick.toml --vary seed=1 --out kicked -j 1",
    ):
        assert main([*line.split(), "--json"]) == 0
        answer = json.loads(capsys.readouterr().out)
        if "members" in answer:  # their levels and resources are those of a run
            answer["members"] = [dict.fromkeys(member) for member in answer["members"]]
        yield from (f"json {line.split()[0]} {path}" for path in paths(answer))


def test_every_promise_is_kept_and_none_is_made_by_accident(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    offered = {*python_names(), *flags(), *campaign_keys(), *json_fields(capsys)}
    promised = set(LIST.read_text().splitlines())
    assert sorted(promised - offered) == [], "programs rely on these"
    new = "\n".join(sorted(offered - promised))
    assert not new, f"if these are meant to last, add them to {LIST.name}:\n{new}"
