"""The asynchronous runtime, which loads SimPy only when it runs."""

from rcc_core.result import Result
from .impairments import Impairments
from .job import Job


class Asynchronous(Impairments):
    """A runtime in which each node steps at its own pace, over links with these impairments.

    Time is counted in nominal step periods. The same seed gives the same run.

    Args:
        loss: the chance that one listener misses a frame.
        duplication: the chance that one listener gets a frame twice.
        delay: each delivery takes a time uniform in this range, so frames overtake each other.
        pace: each node steps at a fixed interval of its own, drawn from this range.
        uptime: the chance that a link is up in each stretch of `link_period`.
        link_period: how long a link stays up or down before that is drawn again.
        crashes: nodes that go down, each as a `Crash`.
        outages: links that go down, each as an `Outage`.
    """

    def run(self, job: Job) -> Result:
        """Simulate a job. `solve` calls this."""
        from .simulation import simulate

        return simulate(self, job)
