"""`local` against Aer on the circuits of the LiH campaign, as a ratio of CPU times in one run.

Aer would take very long over them all. It is timed on circuits of a few steps, and its time for
each further step is extrapolated to the campaign's total.
"""

import time

from qiskit_aer import AerSimulator

from benchmarks.common import CAMPAIGNS
from cqpe_hw import load_campaign
from cqpe_hw.api.setup import prepare
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.progress import silent
from cqpe_hw.providers import Job
from cqpe_hw.providers.local import _simulation


def seconds(action):
    """The best of three, which leaves out compilation and first imports."""
    times = []
    for _ in range(3):
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    setup, first = prepare(load_campaign(CAMPAIGNS / "lih.toml"), None, dry=True, progress=silent)
    tasks = tuple(task for job in setup.context.jobs(0, first.points) for task in job)

    def locally():
        _simulation.cache_clear()
        setup.context.provider.execute(Job("", tasks, 0.0), setup.context.experiment)

    def on_aer(repeats):
        circuit = setup.context.meter.compiler.circuit(
            Setting("real", setup.context.plan.trotter_step, repeats)
        )
        return seconds(lambda: AerSimulator().run(circuit, shots=tasks[0].shots).result())

    steps = sum(task.setting.repeats for task in tasks)
    local, each = seconds(locally), (on_aer(6) - on_aer(2)) / 4
    print(f"local: {local:.3f} s for all {len(tasks)} circuits")
    print(f"Aer: {each:.3f} s a step, so about {each * steps:.0f} s for their {steps:,} steps")
    print(f"ratio: {each * steps / local:,.0f} (Aer's time is extrapolated)")
