"""Ways in which the files of a Braket task can differ from what was sent for."""

FIRST = "programs/0/executables/0.json"


def _first(change):
    """Change the result of the first circuit, in a set or alone."""
    return lambda files: change(files.get(FIRST) or files["results.json"])


def _rows(change):
    return _first(lambda result: result.update(measurements=change(result["measurements"])))


def _listing(change):
    def spoil(files):
        files["results.json"]["programResults"] = change(files["results.json"]["programResults"])

    return spoil


def _swap_folders(files):
    for name in ("executables/0.json", "program.json"):
        one, other = f"programs/0/{name}", f"programs/1/{name}"
        files[one], files[other] = files[other], files[one]


def _half_the_chances(result):
    bits = len(result.pop("measurements")[0])
    result["measurementProbabilities"] = {"0" * bits: 0.3, "1" * bits: 0.2}


OF_ANY_TASK = {
    "wide-rows": _rows(lambda rows: [[0, *row] for row in rows]),
    "ragged-rows": _rows(lambda rows: [[*rows[0], 0], *rows[1:]]),
    "not-bits": _rows(lambda rows: [[2] * len(rows[0]), *rows[1:]]),
    "more-shots": _rows(lambda rows: rows + rows[:1]),
    "fewer-shots": _rows(lambda rows: rows[1:]),
    "not-rows": _rows(lambda rows: 7),
    "no-shots": _rows(lambda rows: None),
    "more-qubits-named": _first(lambda result: result["measuredQubits"].append(99)),
    "another-qubit": _first(lambda result: result["measuredQubits"].__setitem__(0, 99)),
    "half-the-chances": _first(_half_the_chances),
}
SPOILS = OF_ANY_TASK | {
    "reversed-listing": _listing(lambda paths: paths[::-1]),
    "repeated-listing": _listing(lambda paths: [paths[0], *paths[:-1]]),
    "short-listing": _listing(lambda paths: paths[: len(paths) // 2]),
    "empty-listing": _listing(lambda paths: []),
    "swapped-folders": _swap_folders,
    "two-results": lambda files: files["programs/0/results.json"]["executableResults"].append(
        "executables/0.json"
    ),
}
