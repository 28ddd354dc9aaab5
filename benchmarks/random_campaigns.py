"""Search random campaigns for a result that is reliable and wrong, against dense diagonalisation.

Campaign n is drawn from seed n alone. With --out, each outcome is appended to a JSON Lines file as
it arrives, and the same command resumes. The exit status is 1 if any is wrong or has crashed.
"""

import argparse
import json
import re
import signal
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import chdir, contextmanager
from multiprocessing import get_context
from pathlib import Path

import cqpe_hw
from benchmarks.common import table_header, table_row
from benchmarks.random_draws import Draw, draw
from benchmarks.random_judging import faults
from cqpe_hw.errors import CqpeError

RIGHT, FLAGGED, REFUSED = "right and reliable", "flagged unreliable", "refused"
TIMED_OUT, CRASHED, WRONG = "out of time", "crashed", "WRONG AND TRUSTED"
OUTCOMES = (RIGHT, FLAGGED, REFUSED, TIMED_OUT, CRASHED, WRONG)


class OutOfTime(BaseException):
    """Not an `Exception`, which the product may catch."""


@contextmanager
def cpu_limit(seconds: float) -> Iterator[None]:
    """A limit of 0 is none."""

    def stop(*_: object) -> None:
        raise OutOfTime

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def run(drawn: Draw) -> cqpe_hw.Result:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, terms in drawn.files.items():
            Path(name).write_text("".join(f"{c!r} {label}\n" for label, c in terms.items()))
        return cqpe_hw.run(drawn.campaign, out="run")


def trial(seed: int, limit: float = 0) -> dict:
    """The record of one campaign. `faults` are listed for an unreliable result too."""
    start, drawn = time.process_time(), draw(seed)
    record = {"seed": seed, "kind": drawn.kind, "campaign": drawn.campaign, "files": drawn.files}
    try:
        with cpu_limit(limit):
            result = run(drawn)
    except OutOfTime:
        record |= {"outcome": TIMED_OUT, "reason": drawn.kind}
    except CqpeError as error:
        record |= {"outcome": REFUSED, "reason": str(error)}
    except Exception as error:
        record |= {"outcome": CRASHED, "reason": repr(error), "faults": [traceback.format_exc()]}
    else:
        found = faults(drawn, result)
        outcome, reasons = (WRONG if found else RIGHT, [one.split(":")[0] for one in found])
        if not result.reliable:
            outcome, reasons = FLAGGED, result.warnings
        record |= {"outcome": outcome, "reason": next(iter(reasons), ""), "faults": found}
        record |= {key: result.to_json().get(key) for key in ("levels", "transitions", "warnings")}
    return record | {"seconds": round(time.process_time() - start, 2)}


def trials(seeds: Sequence[int], limit: float, workers: int) -> Iterator[dict]:
    if workers == 1:
        yield from (trial(seed, limit) for seed in seeds)
        return
    pool = ProcessPoolExecutor(workers, get_context("spawn"))
    try:
        for done in as_completed([pool.submit(trial, seed, limit) for seed in seeds]):
            yield done.result()
    finally:
        pool.shutdown(cancel_futures=True)


def gist(reason: str) -> str:
    """A message's cause without its numbers and names, so that like ones are counted together."""
    cause = re.sub(r"(\d+ \S+|an? \S+) \(near \S+\)", "a level", reason.split(";")[0])
    return re.sub(r"(?<![\w.])-?\d[\d,.]*(e[+-]?\d+)?", "#", cause)[:110]


def summarise(records: Sequence[dict]) -> None:
    table_header("Outcome", "Reason", "Campaigns", "With a fault", "First seeds")
    for outcome in OUTCOMES:
        alike = [one for one in records if one["outcome"] == outcome]
        reasons = Counter(gist(one["reason"]) for one in alike if one["reason"])
        table_row(outcome, "", len(alike), sum(bool(one.get("faults")) for one in alike), "")
        for reason, count in reasons.most_common():
            some = [one for one in alike if gist(one["reason"]) == reason]
            seeds = ", ".join(str(one["seed"]) for one in some[:4])
            table_row("", reason, count, sum(bool(one.get("faults")) for one in some), seeds)
    print(f"\n{len(records)} campaigns in {sum(one['seconds'] for one in records):.0f} CPU s")
    for one in records:
        if one["outcome"] in (CRASHED, WRONG):
            print(f"\nSeed {one['seed']}, {one['outcome']}: {json.dumps(one['campaign'])}")
            files = (f"{name}: {json.dumps(terms)}" for name, terms in one["files"].items())
            print(*files, *one["faults"], sep="\n")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--seeds", "--count", type=int, default=500, help="how many campaigns")
    parser.add_argument("--workers", type=int, default=1, help="processes")
    parser.add_argument("--limit", type=float, default=30, help="CPU seconds for each; 0 for any")
    parser.add_argument("--out", type=Path, help="a JSON Lines file of outcomes")
    options = parser.parse_args(arguments)
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    saved = options.out.read_text().splitlines() if options.out and options.out.exists() else []
    records = {record["seed"]: record for record in map(json.loads, saved)}
    for record in trials([s for s in seeds if s not in records], options.limit, options.workers):
        records[record["seed"]] = record
        if options.out:
            with options.out.open("a") as file:
                file.write(json.dumps(record) + "\n")
    summarise([records[seed] for seed in seeds])
    return int(any(records[seed]["outcome"] in (CRASHED, WRONG) for seed in seeds))


if __name__ == "__main__":
    raise SystemExit(main())
