"""A program is told of Python's arguments, and the shell of flags."""

import ast
import re

import pytest

import cqpe_hw
from cqpe_hw import wording
from cqpe_hw.cli import main
from tests import cases

PACKAGE = cases.ROOT / "cqpe_hw"
# Only the shell reaches these.
SHELL_ONLY = ("cli/", "api/template.py", "wording.py")


def messages(path):
    """Every text that is no docstring, with a number for each field of an f-string."""
    pending = [ast.parse(path.read_text(encoding="utf-8"))]
    while pending:
        match node := pending.pop():
            case ast.Expr(value=ast.Constant()):
                continue
            case ast.JoinedStr(values=parts):
                yield "".join(one.value if isinstance(one, ast.Constant) else "1" for one in parts)
                pending += [one for one in parts if not isinstance(one, ast.Constant)]
            case ast.Constant(value=str() as text):
                yield text
            case _:
                pending += ast.iter_child_nodes(node)


def test_no_message_in_the_package_keeps_a_flag_for_python():
    paths = [
        p for p in PACKAGE.rglob("*.py") if not str(p.relative_to(PACKAGE)).startswith(SHELL_ONLY)
    ]
    shell = re.compile(r"[ `]--[a-z]|`cqpe-hw ")
    texts = [text for path in paths for text in messages(path) if shell.search(text)]
    assert len(texts) > 15
    for text in map(wording.worded, texts):
        assert not shell.search(re.sub("the shell's `[^`]*`", "", text)), (
            f"teach wording.py the flag or command in: {text}"
        )
        assert wording.worded(text) == text


@pytest.mark.parametrize(
    ("shell", "python"),
    [
        ("with --set plan.precision=0.002.", 'with `overrides={"plan.precision": 0.002}`.'),
        ("use --device ibm_fez instead", 'use `overrides={"provider.device": "ibm_fez"}` instead'),
        ("take --series=left, or", 'take `series="left"`, or'),
        ("give it with --backend MODULE:NAME", "give it with `backend=`"),
        ("`cqpe-hw estimate --live` reads", "`cqpe_hw.estimate(live=True)` reads"),
        (
            "`cqpe-hw resume my runs/a --set plan.shots=...`",
            '`cqpe_hw.resume("my runs/a", overrides={"plan.shots": ...})`',
        ),
        ("a--out/b --out.toml: not '--levels'", "a--out/b --out.toml: not '--levels'"),
    ],
)
def test_a_remedy_is_reworded_and_the_users_own_text_is_not(shell, python):
    assert wording.worded(shell) == python


def test_one_stored_run_speaks_to_each_caller_in_its_own_terms(tmp_path, capsys):
    stopped = cqpe_hw.run(cases.H2, out=tmp_path, overrides={"budget.max_shots": 0})
    assert 'overrides={"budget.max_shots": MORE}' in stopped.status.message
    assert main(["status", str(tmp_path)]) == 0
    assert "--set budget.max_shots=MORE" in capsys.readouterr().out

    assert main(["run", str(cases.H2), "--out", str(tmp_path), "--set", "seed=1"]) == 2
    assert (
        f"--out, or carry that run on with `cqpe-hw resume {tmp_path}`" in capsys.readouterr().err
    )
    with pytest.raises(cqpe_hw.InputError) as caught:
        cqpe_hw.run(cases.H2, out=tmp_path, overrides={"seed": 1})
    assert f'`out=`, or carry that run on with `cqpe_hw.resume("{tmp_path}")`' in str(caught.value)
