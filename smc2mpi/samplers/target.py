"""What a sampler is asked to do."""

from typing import NamedTuple

from smc2mpi.job.settings import Job
from smc2mpi.model.model import Model
from smc2mpi.model.sample import Sample


class Target(NamedTuple):
    job: Job
    sample: Sample
    model: Model
    training_dates: int  # after the initial rows; 0 when a run starts from the prior
    startup_steps: int = 0  # that come in under a narrowed prior of A

    def narrowed(self, share: float) -> "Target":
        return self._replace(model=self.model._replace(impact=self.model.impact.narrowed(share)))
