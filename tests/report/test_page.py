import tomllib
from html.parser import HTMLParser

import pytest

import cqpe_hw
from cqpe_hw.cli import main
from cqpe_hw.report.table import Table, markdown, with_error
from tests import cases

HOSTILE = "<script>alert(1)</script> [bold]$x^$ \x1b[31m"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], {}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        if data.strip():
            self.texts.setdefault(self.tags[-1], []).append(data)


def test_the_page_stands_alone_and_reproduces_the_run(tmp_path):
    result = cqpe_hw.run(cases.H2, out=tmp_path / "run", overrides={"name": HOSTILE})
    page = Page(cqpe_hw.write_report(tmp_path / "run", figures="png"))
    assert "script" not in page.tags and page.texts["h1"][0].startswith("<script>")
    assert len(page.links) == len(list((tmp_path / "run").glob("report-*.png"))) == 5
    assert all(link.startswith("data:image/svg+xml") for link in page.links)
    assert with_error(result.levels[0].energy, result.levels[0].sigma) in page.texts["td"]
    again = cqpe_hw.run(tomllib.loads(page.texts["pre"][0]), out=tmp_path / "again")
    assert again.levels == result.levels


def test_a_run_with_no_samples_has_a_page_that_says_so(tmp_path):
    cqpe_hw.run(cases.H2, out=tmp_path, overrides={"budget.max_shots": 0})
    assert "These levels are not reliable." in Page(cqpe_hw.write_report(tmp_path)).texts["p"]


def test_text_stays_text_in_the_terminal_and_in_markdown(tmp_path, capsys):
    cqpe_hw.run(cases.H2, out=tmp_path, overrides={"name": HOSTILE, "budget.max_shots": 0})
    assert main(["status", str(tmp_path)]) == 0
    shown = capsys.readouterr().out
    assert "[bold]" in shown and "\x1b" not in shown
    assert "| a\\|\\<b\\> |" in markdown([Table("t", ["h"], [["a|<b>"]])], "x")


@pytest.mark.parametrize(
    "write", [cqpe_hw.export_samples, lambda run, path: cqpe_hw.write_report(run, out=path)]
)
def test_an_output_replaces_only_its_own_kind(tmp_path, write):
    cqpe_hw.run(cases.H2, out=tmp_path / "run")
    (campaign := tmp_path / "campaign.toml").write_bytes(cases.H2.read_bytes())
    with pytest.raises(cqpe_hw.InputError, match="something else"):
        write(tmp_path / "run", campaign)
    assert campaign.read_bytes() == cases.H2.read_bytes()
    for _ in range(2):
        write(tmp_path / "run", tmp_path / "output.txt")
