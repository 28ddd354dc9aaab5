"""Remedies in the caller's own terms.

Messages are written once, with the shell's flags, and commands in backticks. Outside the command
line, they are reworded with Python's functions and arguments on their way to the caller.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager

_FUNCTIONS = {
    **{name: name for name in ("run", "resume", "status", "cancel", "analyze")},
    **{name: name for name in ("estimate", "inspect", "sweep")},
    "report": "write_report",
}
_SWITCHES = {
    "yes": "confirm",
    **{name: name.replace("-", "_") for name in ("detach", "live", "mpi", "fault-tolerant")},
    **{name: name.replace("-", "_") for name in ("as-sent", "pending")},
}
_OPTIONS = {
    "guess": "guesses",
    "skip-job": "skip_jobs",
    **{name: name.replace("-", "_") for name in ("skip-dates", "max-time", "counts")},
    **{name: name for name in ("out", "levels", "center", "method", "ivdst", "backend")},
    **{name: name for name in ("processes", "repeats", "dialect", "figures", "series")},
}
_PLACES = {"device": "provider.device", "provider": "provider.name"}
_PHRASES = {"answer the prompt or add --yes": "pass `confirm=True`"}
_SHELL_ONLY = "the shell's "

_WORD = r"""[^\s`;,)]*[^\s`;,.)]|\.\.\."""
_MENTION = re.compile(
    rf"(?<!{_SHELL_ONLY})`cqpe-hw (?P<command>[a-z]+)(?P<rest>[^`]*)`|`[^`]*`"
    rf"|(?<![^\s])--(?:(?P<pair>set|vary) (?P<key>[\w.]+)=(?P<value>{_WORD})"
    rf"|(?P<place>device|provider) (?P<name>{_WORD})"
    rf"|(?P<flag>[a-z][a-z-]*)(?:=(?P<given>{_WORD}))?(?=[.,;:)]*(?:\s|$))(?: MODULE:NAME)?)"
)

# One process serves either a shell or a program, whichever thread makes the message.
_in_shell = False


def in_shell() -> bool:
    return _in_shell


def set_shell(value: bool) -> None:
    global _in_shell
    _in_shell = value


@contextmanager
def shell() -> Iterator[None]:
    before = in_shell()
    set_shell(True)
    try:
        yield
    finally:
        set_shell(before)


def worded(text: str) -> str:
    """The message for whoever is calling. Rewording it again changes nothing."""
    if _in_shell or not ("--" in text or "`cqpe-hw " in text):
        return text
    for phrase, other in _PHRASES.items():
        text = text.replace(phrase, other)
    return _MENTION.sub(_reworded, text)


def reword(value: object, *names: str) -> None:
    """Reword these fields of a frozen value that is being made. Each is a text or has several."""
    for name in names:
        field = getattr(value, name)
        texts = worded(field) if isinstance(field, str) else tuple(map(worded, field))
        object.__setattr__(value, name, texts)


def _reworded(match: re.Match[str]) -> str:
    if not match["command"]:
        argument = _argument(match)
        return f"`{argument}`" if argument else match[0]
    if match["command"] not in _FUNCTIONS:
        return _SHELL_ONLY + match[0]
    path, dashes, flags = match["rest"].partition(" --")
    arguments = [_quoted(path.strip())] if path.strip() else []
    arguments += filter(None, map(_argument, _MENTION.finditer(dashes + flags)))
    return f"`cqpe_hw.{_FUNCTIONS[match['command']]}({', '.join(arguments)})`"


def _argument(match: re.Match[str]) -> str | None:
    if match["pair"]:
        name = "overrides" if match["pair"] == "set" else "vary"
        return f"{name}={{{_quoted(match['key'])}: {_literal(match['value'])}}}"
    if match["place"]:
        return f"overrides={{{_quoted(_PLACES[match['place']])}: {_quoted(match['name'])}}}"
    if match["flag"] in _SWITCHES:
        return f"{_SWITCHES[match['flag']]}=True"
    given = _literal(match["given"]) if match["given"] else ""
    return f"{_OPTIONS[match['flag']]}={given}" if match["flag"] in _OPTIONS else None


def _literal(text: str) -> str:
    """Numbers stand as they are, and so do stand-ins such as MORE."""
    if text in ("true", "false"):
        return text.capitalize()
    return text if re.fullmatch(r"[A-Z]+|[-+.\d][-+.\deE]*", text) else _quoted(text)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def figure(energy: float, decimals: int = 6) -> str:
    """To so many decimals, or as many digits in a unit so large that those would show little."""
    return f"{energy:.{decimals}{'f' if abs(energy) >= 0.01 else 'g'}}"
