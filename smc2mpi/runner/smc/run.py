"""`run`: start SMC² in a folder, or resume what is there."""

from smc2mpi.record.history import History
from smc2mpi.record.problem import Problem, stored_problem
from smc2mpi.record.rounds import forget_rounds
from smc2mpi.record.tables import write_tables
from smc2mpi.runner.driver import Driver
from smc2mpi.runner.failures import named_failures
from smc2mpi.runner.sharding import scatter_restart
from smc2mpi.runner.smc.sequential import Run
from smc2mpi.samplers.smc2 import Restart, first_restart
from smc2mpi.storage.folder import Folder
from smc2mpi.storage.tree import Tree


def run(problem: Problem, driver: Driver) -> None:
    """Start or resume the run in the driver's folder. Collective."""
    team = driver.team
    with driver.holding_folder(), named_failures(problem):
        earlier = driver.begin(problem)
        if earlier.state == "finished":
            team.on_root(lambda: restore_tables(driver.folder, earlier.tree))
            return

        if earlier.state == "started":
            problem = team.on_root(lambda: stored_problem(earlier.tree))
            last_move = earlier.tree["resume"]["last_move"] if team.is_root else {}
            restart = scatter_restart(last_move, team)
            driver.progress.say(f"Resuming at {_place_in_words(problem, restart)}.")
        else:
            team.on_root(lambda: forget_rounds(driver.folder.path))
            restart = first_restart(problem.target(), team)

        history = History.from_tree(earlier.tree) if earlier.tree else History.empty(problem)
        Run(problem, driver, history, restart).run()


def restore_tables(folder: Folder, results: Tree) -> None:
    """Write those CSV files of finished results that are missing or out of date."""
    write_tables(folder, stored_problem(results), History.from_tree(results))


def _place_in_words(problem: Problem, restart: Restart) -> str:
    if not restart.trace:
        return "the training sample"
    return problem.cell(restart.trace[-1].step).date
