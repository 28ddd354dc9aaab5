"""A cursor over the tokens of a printed sum."""

from __future__ import annotations

import re

from cqpe_hw.formats.numbers import quote
from cqpe_hw.formats.pauli.terms import LineError


class Tokens:
    """The next token: its `kind` (the name of the pattern's group), `text` and `line`.

    A character that the pattern does not know has the kind "mark", and the end has the kind "end".
    """

    def __init__(self, pattern: str, text: str) -> None:
        self._matches = re.finditer(rf"(\s*)(?:{pattern}|(?P<mark>\S)|(?P<end>\Z))", text, re.ASCII)
        self.kind, self.text, self.line, self.starts_line = "", "", 1, False
        self.take()

    def take(self) -> str:
        """The token's text. The cursor moves on."""
        taken = self.text
        if self.kind != "end":
            match = next(self._matches)
            self.kind = match.lastgroup or ""
            self.text = match[self.kind]
            self.starts_line = "\n" in match[1]
            if self.kind != "end":
                self.line += match[1].count("\n")
        return taken

    def skip(self, mark: str) -> bool:
        """Move past this mark, if it is next."""
        return self.text == mark and bool(self.take())

    def unexpected(self, wanted: str) -> LineError:
        if self.kind == "end":
            return LineError(self.line, f"the file ends before {wanted}, so it was cut short")
        return LineError(self.line, f"expected {wanted}, not {quote(self.text)}")
