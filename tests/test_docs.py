"""The docs' examples run, and their references are whole."""

import re
import shlex
import shutil
import tomllib

import pytest

import cqpe_hw
from cqpe_hw.campaign.section import subsections
from cqpe_hw.cli import main
from tests import cases

DOCS = cases.ROOT / "docs"
PAGES = [cases.ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), flags=re.DOTALL | re.MULTILINE)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(cases.ROOT / "campaigns", tmp_path / "campaigns")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "name",
    "tutorial levels search spectra recipes estimate sweeps devices refining".split(),  # noqa: SIM905
)
def test_the_commands_run(name, checkout):
    lines = [line for block in blocks(DOCS / f"{name}.md", "sh") for line in block.splitlines()]
    assert lines
    for line in lines:
        program, *arguments = shlex.split(line, comments=True)
        assert (program, main(arguments)) == ("cqpe-hw", 3 if "exit status 3" in line else 0), line


@pytest.mark.parametrize("name", ["python", "recovery", "sweeps"])
def test_the_python_examples_run(name, checkout, capsys):
    assert blocks(DOCS / f"{name}.md", "python")
    for block in blocks(DOCS / f"{name}.md", "python"):
        exec(block, {})
        assert capsys.readouterr().out


def test_the_campaigns_load_and_the_tutorials_runs(checkout):
    found = [tomllib.loads(block) for page in PAGES for block in blocks(page, "toml")]
    campaigns = [data for data in found if data.keys() & subsections(cqpe_hw.Campaign).keys()]
    assert len([cqpe_hw.load_campaign(data) for data in campaigns]) > 3
    (water,) = blocks(DOCS / "tutorial.md", "toml")
    assert cqpe_hw.run(tomllib.loads(water)).reliable


def test_the_readme_shows_real_output(checkout, capsys):
    assert main(["run", "campaigns/lih.toml"]) == 0
    assert capsys.readouterr().out.split() == blocks(PAGES[0], "text")[0].split()


def test_the_readme_shows_what_a_twin_gives(checkout, capsys):
    assert main(["run", "campaigns/heh-ibm.toml", "--twin"]) == 0
    assert capsys.readouterr().out.split() == blocks(PAGES[0], "text")[1].split()


def test_the_reference_describes_every_key_and_public_name():
    page = text_of(DOCS / "campaign.md")
    for section in subsections(cqpe_hw.Campaign).values():
        for key, field in section.model_fields.items():
            assert f"| `{key}` | {field.description}" in page
    assert [name for name in cqpe_hw.__all__ if f"`{name}" not in text_of(DOCS / "python.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []
