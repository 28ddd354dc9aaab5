"""The charge, multiplicity and unit that a free-text comment gives."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations

from cqpe_hw.formats.geometry.values import BOHR, Geometry
from cqpe_hw.formats.numbers import plain_minus, quote

# What marks a line that is not the comment as worth reading like one.
ELECTRONIC = re.compile(
    r"charge\b|chrg|\bmult(i|iplicity)?\b|(\b|_)spin|magmom|uhf|bohr|\bunits?\W*(a\.?u|ang|atomic)"
    r"|\b(doublet|triplet|quartet|quintet|sextet|cation|anion)\b",
    re.IGNORECASE,
)

_MAX_LENGTH = 2000
_WHOLE = r"([+-]?\d{1,2})(?:\.0*)?(?![\w+-]|\.\d)"
_IS = r"""\s*(?:[=:(]|is\b|of\b)?[\s"']*"""
_CHARGE_NAME = r"(?:(?:total|tot|net|mol|molecular|formal|system)[_ ]?)?(?:charge|chrg|chg)"
_MULTIPLICITY_NAME = r"(?:total_)?(?:spin[_ ]?)?(?:multiplicity|multip|multi|mult|mul)"
_PAIR = r"([+-]?\d)[ ,;/]+(\d\d?)"
_NAMED_PAIR = re.compile(rf"\b{_CHARGE_NAME}(?:[ ,/&_]|and)*{_MULTIPLICITY_NAME}\b")
_AROUND_PAIR = re.compile(rf"{_NAMED_PAIR.pattern}|^\* ?xyz|\b(bohrs?|angstroms?|a\.?u\.?)\)?$")
_COUNTED = re.compile(rf"({_CHARGE_NAME}|{_MULTIPLICITY_NAME}|spin|\b\d)[ =:,+-]+\d[ (]*$")
_CHARGE = re.compile(rf"\b(?:{_CHARGE_NAME}{_IS}|q ?[=:] ?)(?:{_WHOLE}|(\d[+-])(?!\w))")
# A name, and what to add to its value for the multiplicity.
_SPINS = (
    (rf"\b(?:{_MULTIPLICITY_NAME}{_IS}|2s ?\+ ?1\)? ?[=:] ?)", 0),
    (rf"\b(?:(?:uhf|(?:n|num)?_?unpaired(?:[_ ]electrons)?){_IS}|(?:2s|ms2) ?[=:] ?)", 1),
    (r"\b(?:(?:total|tot|net)_)?(?:magmom|magneti[sz]ation|magnetic_moment) ?= ?\"?-?", 1),
)
# MACE's data sets give the multiplicity by this name. Other programs mean S or 2S.
_TOTAL_SPIN = re.compile(rf"\btotal_?spin{_IS}{_WHOLE}")
# Any other key of that kind, whose value is not zero.
_KEY = r"(?<![\w-])(?=[\w-]{{0,40}}(?:{}))[\w-]++ ?[=:] ?[\"']?[+-]?[0.]*+[1-9]"
_CHARGE_KEY = re.compile(_KEY.format("charge|chrg|nelec|n_elec|num_elec"))
_SPIN_KEY = re.compile(_KEY.format("spin|magmom|magneti|multipl|unpaired|nalpha|n_alpha|nopen"))
_SPIN_WORDS = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet")
# These hint at a charge or a spin, and do not settle it.
_CHARGE_HINT = re.compile(
    r"\b(charge|chrg|chg)\W*\d*[1-9]|\b[cq] ?= ?[+-]?[1-9]\b(?!\.)|\w[)\]]?[+-]([ ),;]|$)"
    r"|(^|[ (])[+-][1-9]([ ),;]|$)|\b(ion|\w*[ai][nt]ionic|charged|(de)?protonated)\b"
)
_SPIN_HINT = re.compile(
    r"\b(spin\W*|(s|sz|m|ms|mult\w*) ?[=:] ?)(0\.5|[1-9])|\bhigh.spin|\bunpaired"
    r"|\bx?[2-7](b[123][gu]?|a[12][gu]?|sigma|pi|delta|[\u03c3\u03c0\u03b4])(?![a-z\d])"
)
_LONE_PAIR = re.compile(
    r"(?<![^ (\[:=])(?<!\d )([+-]?\d)(?:\.0*)?[ ,/]+(\d)(?:\.0*)?(?![^ ,;:)\]])(?! -?\d)"
)
_IONS = {"cation": 1, "dication": 2, "anion": -1, "dianion": -2}
# Words after which "cation" or "triplet" may describe something else.
_ASIDE = re.compile(r"\b(geometry|from|at|for|to|vs|and|with|not|gap|neutral|excit\w*|minus)\b")
_ANGSTROM = re.compile(r"angstr|ångstr|\bangs?\b|å")
_ATOMIC = re.compile(
    r"\bbohrs?\b|\ba\. ?u\b|\batomic units?\b|(?<=\bin )au\b|\bau\b(?! (?!unit)[a-z])"
    r"|\ba_?0\b(?! ?=)"
)
_UNREAD_UNIT = re.compile(r"(?:\bin |\bunits?\W*|\()(nm|nanomet\w+|pm|picomet\w+)\b")
_COORDINATES_IN = re.compile(r"(coord\w*|geometry|positions?|xyz|lengths?)\W+(are )?(in )?$")
_NOT_COORDINATES = re.compile(
    r"\b(e|energ\w*|etot|grad\w*|gnorm|forces?|dipole|time|t|field|veloc\w*|hartrees?|freq\w*)\b"
    r"|\b(from|not) (in )?$"
)


def with_comment(geometry: Geometry, comment: str, name: str, *, remarks: str = "") -> Geometry:
    """The geometry with all that its comment and later remarks say for certain, and notes."""
    typed = "; ".join(filter(None, map(_tidy, (comment, remarks))))
    text = typed.lower()
    charge, multiplicity, doubts = _electrons(geometry, typed, _tidy(comment))
    gold = r"(?i)(?<!in )\bau\b" if any(a.symbol == "Au" for a in geometry.atoms) else r"\bAu\b"
    unit, unit_doubt = _unit(geometry, re.sub(gold, "gold", typed).lower())
    used = [
        f"{what} {value} (hamiltonian.{key})"
        for what, value, key, usual in (
            ("charge", charge, "charge", (None, 0)),
            ("multiplicity", multiplicity, "spin", (None, 1)),
            ("unit", unit, "unit", (None, "angstrom")),
        )
        if value not in usual
    ]
    notes = [f"{name}: the comment gives {' and '.join(used)}"] if used else []
    notes += [
        f"{name}: the comment's {quote(words)} is ambiguous, and was not used; only "
        "hamiltonian.charge and hamiltonian.spin or multiplicity can settle it"
        for words in doubts
    ]
    if unit == "angstrom" and "bohr" in text:
        notes.append(f"{name}: the comment mentions bohr, but was taken to mean angstrom")
    if re.search(r'\blattice ?= ?"', text) and not re.search(r'pbc ?= ?"f\w* f\w* f', text):
        notes.append(f"{name}: the lattice is not used; the atoms are taken as one molecule")
    return replace(
        geometry,
        charge=charge,
        multiplicity=multiplicity,
        unit=unit,
        unit_doubt=unit_doubt,
        notes=(*geometry.notes, *notes),
    )


def with_titles(geometry: Geometry, lines: Iterable[str], name: str) -> Geometry:
    """Add what the titles of a MOL or PDB file say. Its own charges and radicals come first."""
    said = with_comment(geometry, "; ".join(filter(ELECTRONIC.search, lines)), name)
    for what, own, other in (
        ("charge", geometry.charge, said.charge),
        ("multiplicity", geometry.multiplicity, said.multiplicity),
    ):
        if own and other not in (None, own):
            note = f"{name}: its text gives {what} {other}, but its atoms give {own}, which is used"
            return replace(geometry, notes=(*geometry.notes, note))
    if said.unit == "bohr":
        said = replace(
            said,
            notes=geometry.notes,
            unit_doubt="its text mentions bohr, but this format is in angstrom",
        )
    return replace(
        said,
        charge=geometry.charge or said.charge or geometry.charge,
        multiplicity=geometry.multiplicity or said.multiplicity,
        unit=None if said.unit_doubt else geometry.unit,
    )


def _tidy(text: str) -> str:
    """Without superscripts, runs of blanks, and extended XYZ's list of columns."""
    text = plain_minus(unicodedata.normalize("NFKC", text[:_MAX_LENGTH]))
    return " ".join(re.sub(r"(?i)\bproperties ?= ?\S+", "", text).split()).strip('#!,;" ')


def _electrons(
    geometry: Geometry, typed: str, comment: str
) -> tuple[int | None, int | None, list[str]]:
    """The charge, the multiplicity, and the words that may mean either."""
    text = typed.lower()
    bare = _AROUND_PAIR.sub("", comment.lower()).strip(" =:()[]!#,;")
    if pair := re.fullmatch(_PAIR, bare):
        if geometry.allows(int(pair[1]), int(pair[2])):
            return int(pair[1]), int(pair[2]), []
        return None, None, [text]
    if named := re.search(rf"{_NAMED_PAIR.pattern}[ =:(]*{_PAIR}\b", text):
        return int(named[1]), int(named[2]), []

    charges = {int(plain or signed[::-1]) for plain, signed in _CHARGE.findall(text)}
    spins = {
        int(value) + offset
        for start, offset in _SPINS
        for value in re.findall(start + _WHOLE, text)
    }
    ions = {_IONS[word] for word in re.findall(r"\w+", text) if word in _IONS}
    ions |= _formula_charges(geometry, typed)
    states = {n for n, word in enumerate(_SPIN_WORDS, 1) if re.search(rf"\b{word}\b", text)}
    plain = not _ASIDE.search(text)
    charge = _single(charges or (ions if plain else set()))
    fitting = plain and all(geometry.allows(charge or 0, state) for state in states)
    # A total_spin of 1 may as well be S, so it settles nothing.
    totals = {int(one) for one in _TOTAL_SPIN.findall(text)} - {1}
    totals = {one for one in totals if geometry.allows(charge or 0, one)}
    multiplicity = _single(spins or (states if fitting else set()) or totals)

    pairs = {(int(one), int(other)) for one, other in _LONE_PAIR.findall(text)}
    doubtful = (
        (charge is None and (charges or ions or _CHARGE_HINT.search(text)))
        or (charge is None and _CHARGE_KEY.search(text))
        or (multiplicity is None and _SPIN_KEY.search(text))
        or (multiplicity is None and (spins or states - {1} or _SPIN_HINT.search(text)))
        or (states == {1} and not geometry.allows(charge or 0, 1))
        or any(geometry.allows(*pair) for pair in pairs - {(charge or 0, multiplicity or 1)})
    )
    return charge, multiplicity, [text] if doubtful else []


def _single(values: set[int]) -> int | None:
    return next(iter(values)) if len(values) == 1 else None


def _formula_charges(geometry: Geometry, typed: str) -> set[int]:
    """The charges of words such as H3O+ or CO3(2-) that name exactly these atoms."""
    composition = Counter(atom.symbol for atom in geometry.nuclei)
    charges = set()
    for word in re.split(r"[ ,;:]", re.sub(r"[\[\]()^]", "", typed)):
        if not (match := re.fullmatch(r"([A-Z][A-Za-z\d]{0,40})(\+{1,3}|-{1,3})([1-9]?)", word)):
            continue
        body, signs, size = match.groups()
        readings = [(body, int(size or len(signs)))]
        if body[-1] in "2345" and not size:
            readings.append((body[:-1], int(body[-1])))
        for formula, magnitude in readings:
            counts: Counter[str] = Counter()
            for symbol, count in re.findall(r"([A-Z][a-z]*)(\d*)", formula):
                counts[symbol] += int(count or 1)
            if counts == composition and (signs[0] == "+" or not size):  # "H2O-1" is a serial
                charges.add(magnitude if signs[0] == "+" else -magnitude)
    return charges


def _unit(geometry: Geometry, text: str) -> tuple[str | None, str]:
    """The unit of the coordinates, or why it cannot be told."""
    if match := _UNREAD_UNIT.search(text):
        return None, f"the comment gives lengths in {match[1]}, so convert them first"
    if _ANGSTROM.search(text):
        converted = re.search(r"(\bto|\binto|->) ?(bohr|a\.u|atomic unit)", text)
        stated = re.search(r"(coord\w*|geometry|units?)\W+(in )?(bohr|a\.u|atomic unit)", text)
        return "bohr" if converted or (stated and "to ang" not in text) else "angstrom", ""
    doubt = ""
    for match in _ATOMIC.finditer(text):
        clause = re.split(r"[;|]|, ", text[: match.start()])[-1]
        if clause.rstrip().endswith("/"):  # hartree/bohr
            continue
        quantity = re.search(r"(?<![\w.])(\d+\.?\d*)[ (]*$", clause)
        if quantity and not _COUNTED.search(clause):
            if unit := _unit_of_length(geometry, float(quantity[1])):
                return unit, ""
        elif _COORDINATES_IN.search(clause) or not _NOT_COORDINATES.search(clause):
            return "bohr", ""
        if match[0].startswith("bohr"):
            doubt = "the comment mentions bohr, but XYZ files are usually in angstrom"
    return None, doubt


def _unit_of_length(geometry: Geometry, length: float) -> str | None:
    """The unit in which some two atoms are this many bohr apart."""
    pairs = combinations(geometry.atoms[:50], 2)
    distances = [math.dist(one.position, other.position) for one, other in pairs]
    for unit, wanted in (("bohr", length), ("angstrom", length * BOHR)):
        if any(math.isclose(distance, wanted, rel_tol=2e-3) for distance in distances):
            return unit
    return None
