"""The loop of a replay: for each vintage, reach its posterior and forecast from its ragged edge.

The checkpoint holds the work on the current vintage, and the forecasts from all before it. Only the
last two posteriors are written out: the last as results.h5, and the one before as the round that
`news` compares it with. More vintages are taken up from results.h5, to the same bits.
"""

from functools import partial

from smc2mpi.analysis.realtime.accuracy import first_release_scores
from smc2mpi.data.csv_out import csv_text
from smc2mpi.data.vintages.dates import VintageDate
from smc2mpi.record.captions import note_captions
from smc2mpi.record.history import History
from smc2mpi.record.problem import Problem
from smc2mpi.record.realtime import RealTime, VintageForecasts, write_vintages
from smc2mpi.record.rounds import forget_rounds, keep_round
from smc2mpi.record.stored import as_replay, open_stored
from smc2mpi.runner.driver import Driver
from smc2mpi.runner.failures import named_failures
from smc2mpi.runner.replay.forecasting import forecast_vintage
from smc2mpi.runner.replay.legs import Arrival, Leg, fresh_leg, next_leg, resumed_leg, travel
from smc2mpi.runner.replay.plan import Plan, fresh_problem, in_vintage, pose
from smc2mpi.runner.replay.start import Start, find_start
from smc2mpi.runner.sharding import gather_restart
from smc2mpi.runner.smc.publishing import publish
from smc2mpi.runner.smc.run import restore_tables
from smc2mpi.runner.smc.sequential import save_restart
from smc2mpi.samplers.smc2 import Smc2
from smc2mpi.storage.atomic import write_text
from smc2mpi.storage.tree import Tree


def replay(plan: Plan, driver: Driver) -> None:
    """Start, resume or carry on the replay in the driver's folder. Collective."""
    team = driver.team
    folder = driver.folder
    tree = Tree()  # It is large, so it stays on the root.

    def read_start() -> Start:
        start, found = find_start(plan, driver)
        tree.update(found)
        note_captions(folder.path, plan.job)
        write_vintages(folder.vintages, plan.archive.revisions)
        return start

    def write_scores() -> None:
        scores = first_release_scores(as_replay(open_stored(folder.path)))
        write_text(folder.realtime_scores, csv_text(scores))

    with driver.holding_folder():
        start = team.on_root(read_start)
        if start.done >= len(plan.dates):
            driver.progress.say(f"{folder.path} is already finished.")
            team.on_root(lambda: restore_tables(folder, tree))
        else:
            driver.check_machine(plan.first_problem)
            _Replay(plan, driver, start, tree).run()
            driver.warn_of_outdated_files()
        team.on_root(write_scores)


class _Replay:
    """The work from a start to the last vintage of a plan. It is collective throughout."""

    def __init__(self, plan: Plan, driver: Driver, start: Start, tree: Tree) -> None:
        self._plan = plan
        self._driver = driver
        self._start = start
        self._tree = tree
        # Only the root's record is read.
        self._realtime = RealTime.from_tree(tree["realtime"]) if tree else RealTime()

    def run(self) -> None:
        """Go through the vintages that are left."""
        dates = self._plan.dates
        team = self._driver.team
        arrival = None
        if self._start.state == "arrived":
            arrival = Arrival.of_results(self._tree, team)

        for number in range(self._start.done, len(dates)):
            self._report(number)
            is_published = number >= len(dates) - 2
            if arrival is not None and not is_published and self._changes_nothing(number):
                self._record(number, self._realtime.forecasts[-1] if team.is_root else None)
                continue

            with in_vintage(dates[number]):
                leg = self._first_leg() if arrival is None else self._leg_after(arrival, number)
                leg.history.realtime = self._realtime
                with named_failures(leg.problem):
                    sampler = travel(leg, self._driver, partial(self._save, dates[number]))
            self._record(number, forecast_vintage(leg.problem, sampler.population, team))

            if is_published:
                self._publish(leg.problem, leg.history, sampler)
            arrival = Arrival(leg.problem, leg.history, sampler.restart, sampler.closing)
        self._driver.report(1.0, vintages_left=0, seconds_left=None)

    def _first_leg(self) -> Leg:
        """Return the leg in the checkpoint, or else that of the first vintage."""
        plan = self._plan
        driver = self._driver
        if self._start.state == "new":
            for note in plan.notes:
                driver.progress.say(f"Note: {note}")
            driver.say_warnings_and_notes(plan.first_problem)
            return self._train(plan.first_problem, number=0)

        number = self._start.done
        date = plan.dates[number]
        leg = resumed_leg(self._tree, driver.team)
        digest = driver.team.on_root(lambda: self._tree["resume"]["vintage"]["digest"])
        if digest == plan.archive.digest(date.day):
            driver.progress.say(f"Resuming at the vintage {date.label}.")
            return leg

        # The vintage has been mended since, and the checkpoint is of no use but for its forecasts.
        modelled = leg.problem.table.names
        problem = driver.team.on_root(lambda: fresh_problem(plan.job, plan.archive, date, modelled))
        return self._train(problem, number)

    def _leg_after(self, arrival: Arrival, number: int) -> Leg:
        date = self._plan.dates[number]
        posed = self._driver.team.on_root(lambda: pose(self._plan, date, arrival.problem))
        if posed.is_continued:
            return next_leg(arrival, posed.problem, date.label)
        return self._train(posed.problem, number)

    def _train(self, problem: Problem, number: int) -> Leg:
        """Begin anew on a vintage, and say which series the model has if it lacks any."""
        driver = self._driver
        label = self._plan.dates[number].label
        names = [entry.name for entry in self._plan.archive.series]
        absent = [name for name in names if name not in problem.table.names]
        without = f", without {', '.join(absent)} for lack of values" if absent else ""
        driver.progress.say(f"Training on the vintage {label}{without}.")
        return fresh_leg(problem, label, driver.team)

    def _changes_nothing(self, number: int) -> bool:
        """Say whether a vintage has the data of the one before, and so has its forecasts."""
        before, date = self._plan.dates[number - 1 : number + 1]
        return self._plan.archive.digest(before.day) == self._plan.archive.digest(date.day)

    def _record(self, number: int, forecasts: VintageForecasts | None) -> None:
        if forecasts is not None:
            date = self._plan.dates[number]
            self._realtime.add(date, self._plan.archive.digest(date.day), forecasts)

    def _report(self, number: int) -> None:
        dates = self._plan.dates
        self._driver.report(
            number / len(dates),
            at=f"vintage {dates[number].label}",
            vintages_left=len(dates) - number,
        )

    def _save(self, date: VintageDate, leg: Leg) -> None:
        """Write a checkpoint, and realtime.csv so that it can be read while the work goes on."""
        driver = self._driver
        more = {"vintage": {"digest": self._plan.archive.digest(date.day)}}
        if leg.crossing is not None:
            more["crossing"] = leg.crossing._asdict()
        save_restart(driver, leg.problem, leg.history, leg.restart, **more)

        path = driver.folder.realtime
        driver.team.on_root(lambda: write_text(path, csv_text(self._realtime.bands())))

    def _publish(self, problem: Problem, history: History, sampler: Smc2) -> None:
        """Write results.h5, and keep the one that it replaces as a round."""
        driver = self._driver
        folder = driver.folder

        def keep_earlier_results() -> None:
            if not folder.results.exists():
                return
            if _is_continuation(open_stored(folder.path).problem, problem):
                keep_round(folder.path, problem, self._realtime.dates[-1].label)
            else:
                forget_rounds(folder.path)

        driver.team.on_root(keep_earlier_results)
        resume = {
            "last_move": gather_restart(sampler.restart, driver.team),
            "closing": gather_restart(sampler.closing, driver.team),
        }
        publish(problem, sampler.population, history, resume, driver)


def _is_continuation(old: Problem, new: Problem) -> bool:
    """Say whether two problems are of one training, with no dates lost, as `news` needs."""
    return (
        old.table.names == new.table.names
        and old.training_dates == new.training_dates
        and old.table.calendar.first == new.table.calendar.first
        and len(old.table.values) <= len(new.table.values)
    )
