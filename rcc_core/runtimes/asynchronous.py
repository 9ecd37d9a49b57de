"""The asynchronous runtime, which loads SimPy only when it runs."""

from rcc_core.result import Result
from rcc_core.runtimes.impairments import Impairments
from rcc_core.runtimes.job import Job


class Asynchronous(Impairments):
    """Each node at its own pace, over links with these faults. A run repeats from its seed."""

    def run(self, job: Job) -> Result:
        from rcc_core.runtimes.simulation import Simulation

        return Simulation(self, job).run()
