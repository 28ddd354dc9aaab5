import itertools
import tomllib
from dataclasses import replace
from html.parser import HTMLParser

import pytest

import cqpe_hw
from cqpe_hw.cli import main
from cqpe_hw.report.diagram import diagram
from cqpe_hw.report.style import narrowed, typeset
from cqpe_hw.report.table import Table, markdown, with_error
from cqpe_hw.report.verdict import verdict_of
from tests import cases

HOSTILE = "<script>alert(1)</script> [bold]$x^$ \x1b[31m"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], {}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "srcset", "href")]

    def handle_data(self, data):
        if data.strip():
            self.texts.setdefault(self.tags[-1], []).append(data)


def test_the_page_stands_alone_and_reproduces_the_run(tmp_path):
    result = cqpe_hw.run(cases.H2, out=tmp_path / "run", overrides={"name": HOSTILE})
    page = Page(cqpe_hw.write_report(tmp_path / "run", figures="png"))
    assert page.texts["h2"][0] == "Energy levels"
    assert "script" not in page.tags and page.texts["h1"][0].startswith("<script>")
    assert len(page.links) / 2 == len(list((tmp_path / "run").glob("report-*.png"))) == 5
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


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return cqpe_hw.run(cases.H2, out=tmp_path_factory.mktemp("run"))


def test_the_banner_is_green_only_with_nothing_to_warn_of(result):
    def kind(**changes):
        return verdict_of(replace(result, **changes)).kind

    assert kind() == "good"
    assert kind(reliable=False) == "bad"
    assert kind(warnings=("a coarse step",)) == "caution"
    assert kind(status=replace(result.status, state="stopped")) == "caution"
    assert kind(status=replace(result.status, billing_notes=("a bill is late",))) == "caution"


@pytest.mark.parametrize("count", [3, 13, 32])
def test_the_diagrams_texts_never_overlap_or_leave_a_narrow_figure(result, count):
    gaps = [0, -0.01, *(0.5 + 1e-5 * n for n in range(count - 2))]
    levels = tuple(
        replace(result.levels[0], excitation=gap, excitation_sigma=3e-4, spin=n % 3 * 2)
        for n, gap in enumerate(gaps)
    )
    first = replace(levels[0], energy=-1234.56789, label="1 3Sigma_g-", degeneracy=2)
    figure = diagram(replace(result, levels=(first, *levels[1:]))).figure
    with narrowed(figure):
        figure.draw_without_rendering()
        boxes = [text.get_window_extent() for text in figure.axes[0].texts]
        assert len(boxes) == count and max(box.x1 for box in boxes) <= figure.bbox.x1
    boxes = [box for _, box in sorted(zip(gaps, boxes, strict=True))]
    assert all(low.y1 <= high.y0 for low, high in itertools.pairwise(boxes))
    names = [tick.get_text() for tick in figure.axes[0].get_xticklabels()]
    assert names == ["singlet", "triplet", "quintet"]


def test_a_label_is_set_as_a_term_symbol():
    assert typeset("2 3B1u") == r"2$\,^{3}\mathrm{B_{1u}}$"
    assert typeset('1 2A"') == r"1$\,^{2}\mathrm{A^{\prime\prime}}$"
    assert typeset("1 1Sigma_u+") == r"1$\,^{1}\mathrm{\Sigma_{u}^{+}}$"
    assert typeset("1 3B1+B2") == r"1$\,^{3}\mathrm{B_{1}+B_{2}}$"
    assert typeset("1 triplet") == "1 triplet"
    assert typeset("$x^$") == r"\$x^\$"
