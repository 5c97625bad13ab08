"""What a sampler is asked to do."""

from typing import NamedTuple

from smc2mpi.job.settings import Job
from smc2mpi.model.model import Model
from smc2mpi.model.sample import Sample


class Target(NamedTuple):
    """A model, the data that it is to condition on, and the job's settings."""

    job: Job
    sample: Sample
    model: Model
    training_dates: int  # after the initial rows; 0 when a run starts from the prior
    startup_steps: int = 0  # that come in under narrowed priors
