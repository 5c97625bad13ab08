import inspect

import smc2mpi
from smc2mpi.cli.analysing import COMMANDS
from smc2mpi.results import Results


def test_every_analysis_has_the_same_default_number_of_draws():
    methods = inspect.getmembers(Results, inspect.isfunction)
    public = [method for name, method in methods if not name.startswith("_")]
    arguments = [inspect.signature(f).parameters.get("draws") for f in [*public, smc2mpi.forecast]]
    options = [option for command in COMMANDS for option in command.params]
    defaults = [given.default for given in arguments + options if given and given.name == "draws"]
    assert len(defaults) >= 15
    assert set(defaults) == {2000}
