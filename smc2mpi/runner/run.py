"""`run`: start SMC² in a folder, or resume what is there."""

from smc2mpi.record.ledger import Ledger
from smc2mpi.record.problem import Problem, stored_problem
from smc2mpi.record.tables import write_tables
from smc2mpi.runner.driver import Driver
from smc2mpi.runner.failures import named_failures
from smc2mpi.runner.sequential import Run
from smc2mpi.runner.sharding import scatter_restart
from smc2mpi.samplers.smc2 import first_restart


def run(problem: Problem, driver: Driver) -> None:
    team = driver.team
    with driver.holding_folder(), named_failures(problem):
        found, earlier = driver.earlier_work(problem)
        if found == "finished":
            team.on_root(
                lambda: write_tables(
                    driver.folder, stored_problem(earlier), Ledger.from_tree(earlier)
                )
            )
            return
        if found == "new":
            restart = first_restart(problem.target(), team)
        else:
            problem = team.on_root(lambda: stored_problem(earlier))
            restart = scatter_restart(earlier.get("resume", {}).get("last_move", {}), team)
            date = (
                problem.cell(restart.trace[-1].step)[0] if restart.trace else "the training sample"
            )
            driver.progress.say(f"Resuming at {date}.")
        ledger = Ledger.from_tree(earlier) if earlier else Ledger.open(problem)
        Run(problem, driver, ledger, restart).run()
