"""Each attempt to send a job is written down before it is made."""

from __future__ import annotations

import time
from dataclasses import replace

from cqpe_hw.errors import RunError
from cqpe_hw.providers.protocol import Job, Refused
from cqpe_hw.providers.sending import Outgoing
from cqpe_hw.resources.meter import Meter
from cqpe_hw.store import Store
from cqpe_hw.store.sent import Logbook, Submission


class Attempt:
    """Made within the transaction that counts the attempt."""

    def __init__(self, store: Store, job: Job, meter: Meter) -> None:
        self._book, self._submission = Logbook(store), Submission(time.time())
        if chip := meter.limits.chip:
            from cqpe_hw.circuits.rebuilding import digest  # loads Qiskit

            compiler = meter.compiler
            labels = [int(label) for label in compiler.labels]
            self._submission = replace(
                self._submission,
                calibration=self._book.add_calibration(chip),
                labels=labels,
                read=[labels[wire] for wire in compiler.read],
                is_pinned=meter.experiment.labels is not None,
                digest=digest(compiler, (task.setting for task in job.tasks)),
            )
        self._row = self._book.add(job.token, self._submission)

    def keep(self, outgoing: Outgoing) -> None:
        read = [int(qubit) for qubit in outgoing.read or self._submission.read]
        whole = replace(self._submission, read=read, options=outgoing.options)
        try:
            self._book.keep_programs(self._row, whole, outgoing.programs)
        except RunError as error:  # the job has not gone out, so it is not in doubt
            raise Refused(str(error)) from error

    def accepted(self, handle: str) -> None:
        self._book.accept(self._row, handle)

    def refused(self) -> None:
        self._book.strike(self._row)
