"""Kills a run with SIGKILL at statements all through its use of the store, and resumes it.

Run as `python -m tests.execution.killer FOLDER STRATEGY TRIALS`. It forks, to save the imports.
"""

import json
import os
import signal
import sys
from pathlib import Path

import cqpe_hw
from tests import cases
from tests.fatal import dying_at


def run_watched(folder, overrides, last):
    """Run, and die at statement number `last`. Returns how many statements there were."""
    idle = ("SELECT", "PRAGMA", "BEGIN")
    with dying_at(last, lambda statement: not statement.lstrip().startswith(idle)) as seen:
        return cqpe_hw.run(cases.H2, out=folder, overrides=overrides), len(seen)


def main(root, strategy, trials):
    overrides = {"plan.strategy": strategy, "plan.precision": 3e-4}
    whole, statements = run_watched(root / "whole", overrides, None)
    outcomes = []
    for trial in range(trials):
        folder = root / str(trial)
        if not (child := os.fork()):
            run_watched(folder, overrides, 1 + trial * (statements - 1) // (trials - 1))
            os._exit(0)
        was_killed = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
        stored = (folder / "run.sqlite").exists()
        rounds = len(cqpe_hw.status(folder).rounds) if stored else 0
        if stored and trial % 2:
            result = cqpe_hw.resume(folder)
        else:
            result = cqpe_hw.run(cases.H2, out=folder, overrides=overrides)
        same = (result.levels, result.status.rounds) == (whole.levels, whole.status.rounds)
        same &= cases.counts_in(folder) == cases.counts_in(root / "whole")
        outcomes.append({"killed": was_killed, "rounds": rounds, "same": same})
    print(json.dumps({"rounds": len(whole.status.rounds), "outcomes": outcomes}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
