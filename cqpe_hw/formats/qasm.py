"""OpenQASM text, before a parser sees it: Braket's dialect, and the size that it expands to."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable

# Braket's own gates in those of stdgates.inc. Phases are exact, since `ctrl @` shows them.
_BRAKET = {
    "i": "a { }",
    "si": "a { sdg a; }",
    "ti": "a { tdg a; }",
    "v": "a { sx a; }",
    "vi": "a { h a; sdg a; h a; }",
    "phaseshift": "(f) a { p(f) a; }",
    "cnot": "a, b { cx a, b; }",
    "ccnot": "a, b, c { ccx a, b, c; }",
    "cv": "a, b { h b; cp(pi/2) a, b; h b; }",
    "cphaseshift": "(f) a, b { cp(f) a, b; }",
    "cphaseshift00": "(f) a, b { x a; x b; cp(f) a, b; x a; x b; }",
    "cphaseshift01": "(f) a, b { x a; cp(f) a, b; x a; }",
    "cphaseshift10": "(f) a, b { x b; cp(f) a, b; x b; }",
    "iswap": "a, b { s a; s b; cz a, b; swap a, b; }",
    "pswap": "(f) a, b { cx a, b; p(f) b; cx a, b; swap a, b; }",
    "xx": "(f) a, b { cx a, b; rx(f) a; cx a, b; }",
    "yy": "(f) a, b { s a; s b; cx a, b; rx(f) a; cx a, b; sdg a; sdg b; }",
    "zz": "(f) a, b { cx a, b; rz(f) b; cx a, b; }",
    "xy": "(f) a, b { cx a, b; crx(-f) b, a; cx a, b; }",
    "ecr": "a, b { s a; sx b; cx a, b; x a; gphase(-pi/4); }",
    "gpi": "(f) a { rz(-f) a; x a; rz(f) a; }",
    "gpi2": "(f) a { rz(-f) a; rx(pi/2) a; rz(f) a; }",
    "prx": "(f, g) a { rz(-g) a; rx(f) a; rz(g) a; }",
    "ms": "(f, g, k) a, b { rz(-f) a; rz(-g) b; cx a, b; rx(k) a; cx a, b; rz(f) a; rz(g) b; }",
}
_STANDARD_LIBRARY = re.compile(
    r"c?[xyzhp]|[st](dg)?|sx|c?r[xyz]|c?swap|ccx|cu|CX|c?phase|id|u[123]"
)
_VERSION = re.compile(r"\s*OPENQASM\s+[\d.]+\s*;|")
_INCLUDE = re.compile(r'include\s*"(?:stdgates|braket_gates)\.inc"\s*;')
_PRAGMA = re.compile(r"^[ \t]*#?pragma[ \t]+braket[ \t]+(\w+).*", re.MULTILINE)
_DEFINITION = re.compile(r"\bgate\s++(\w++)(?:(?!\bgate\b)[^{};])*+\{([^{}]*+)\}")
_NOT_GATES = {"OPENQASM", "include", "qreg", "creg", "qubit", "bit", "measure", "barrier", "reset"}
_HUGE = 10**18
# OpenQASM 3's parser recurses for each bracket and operator, and takes the square of that time.
MAX_NESTING, MAX_OPERATORS = 40, 200


def without_comments(text: str) -> str:
    """The code, with every line where it was."""
    return re.sub(r"//.*|/\*[\s\S]*?(?:\*/|\Z)", lambda m: " " + "\n" * m[0].count("\n"), text)


def check_nesting(code: str) -> None:
    """Raise `ValueError` at the first statement that is too involved to parse."""
    depth = operators = 0
    for mark in re.finditer(r"[-+*/%^&|~!<>@(\[{;,})\]]|\b(?:if|for|while)\b", code):
        depth = max(depth + (mark[0] in "([{") - (mark[0] in ")]}"), 0)
        operators = 0 if mark[0] in ";,{}" else operators + (mark[0] not in ")]")
        if depth > MAX_NESTING or operators > MAX_OPERATORS:
            line = code.count("\n", 0, mark.start()) + 1
            raise ValueError(
                f"line {line}: above the limit of {MAX_NESTING} nested brackets, or of "
                f"{MAX_OPERATORS} operators in one expression; write each angle as a number"
            )


def defined_gates(code: str) -> set[str]:
    return set(re.findall(r"\bgate\s+(\w+)", code))


def in_standard_gates(code: str, *, qubits: int | None = None) -> str:
    """OpenQASM 3 with the gates that Braket takes for granted defined, and its lines unmoved.

    Raises:
        ValueError: A pragma would change the state, or brackets nest too deeply.
    """
    for pragma in _PRAGMA.finditer(code):
        if pragma[1] not in ("result", "verbatim"):
            line = code.count("\n", 0, pragma.start()) + 1
            raise ValueError(f"line {line}: the pragma {pragma[1]!r} is not read; use gates")
    code, defined = _PRAGMA.sub("", code), defined_gates(code)
    check_nesting(code)
    if any(map(_STANDARD_LIBRARY.fullmatch, defined)):
        return code  # it brings a library of its own
    if qubits and not _INCLUDE.search(code):
        code = _widened(code, qubits)
    used = {_called(statement) for statement in re.split("[;{}]", code)} - defined
    definitions = [f"gate {name} {body}" for name, body in _BRAKET.items() if name in used]
    code = _INCLUDE.sub("", code)
    start = len(version[0]) if (version := _VERSION.match(code)) else 0
    return " ".join([code[:start], 'include "stdgates.inc";', *definitions, code[start:]])


def expanded_size(code: str, cost: Callable[[str], int]) -> tuple[int, int]:
    """How many gates the program expands to, and how many calls that takes. Nothing is built.

    Args:
        code: The program, without comments.
        cost: The gates in one that the program uses and does not define.
    """
    known: dict[str, tuple[int, int]] = {}

    def size(body: str, registers: dict[str, int]) -> tuple[int, int]:
        gates = calls = 0
        for statement, repeats in Counter(re.split("[;{}]", body)).items():
            name = _called(statement)
            if name and name not in _NOT_GATES:
                inner = known.get(name) or known.setdefault(name, (cost(name), 0))
                whole = re.findall(r"\b(\w++)\s*+(?:,|$)", statement) if registers else []
                repeats *= max((registers.get(operand, 1) for operand in whole), default=1)
                gates, calls = gates + repeats * inner[0], calls + repeats * (inner[1] + 1)
        return min(gates, _HUGE), min(calls, _HUGE)

    for name, body in _DEFINITION.findall(code):  # a gate can call only those defined before it
        known[name] = size(body, {})
    registers = {name: int(n) for name, n in re.findall(r"\bqreg\s+(\w+)\s*\[(\d{1,9})\]", code)}
    registers |= {name: int(n) for n, name in re.findall(r"\bqubit\s*\[(\d{1,9})\]\s*(\w+)", code)}
    return size(_DEFINITION.sub("", code), registers)


def _called(statement: str) -> str:
    """The first word after any modifiers."""
    match = re.match(r"\s*(\w+)", statement.rpartition("@")[2])
    return match[1] if match else ""


def _widened(code: str, qubits: int) -> str:
    """Braket sizes its register by the qubits in use, even where their numbers have gaps."""
    declared = re.findall(r"\bqubit\[(\d{1,9})\] q;", code)
    highest = max(map(int, re.findall(r"\bq\[(\d{1,9})\]", code)), default=0)
    if len(declared) == 1 and int(declared[0]) <= highest < qubits:
        return code.replace(f"qubit[{declared[0]}] q;", f"qubit[{qubits}] q;")
    return code
