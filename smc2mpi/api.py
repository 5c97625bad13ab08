"""One function for each command.

Imports wait until they are needed: a signal must find its handler in place soon after the start,
and ``status`` should not pay for numba.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, overload

from smc2mpi.analysis.arguments import DEFAULT_DRAWS
from smc2mpi.errors import InputError
from smc2mpi.reliability import gathering, issues_warnings, warn
from smc2mpi.runner.requests import Release, Request, Span

if TYPE_CHECKING:
    import pandas as pd

    from smc2mpi.checked import Checked
    from smc2mpi.comparison import Comparison
    from smc2mpi.job.load import JobSource
    from smc2mpi.results import Results
    from smc2mpi.results.forecast import Forecast
    from smc2mpi.runner.status import Status
    from smc2mpi.target_comparison import TargetComparison

Place = str | PathLike[str]
_Value = TypeVar("_Value")
_Table = TypeVar("_Table", "pd.DataFrame", "pd.Series")


@issues_warnings
def run(
    job: JobSource,
    out: Place,
    *,
    data: pd.DataFrame | None = None,
    overrides: Mapping[str, Any] | None = None,
    only: str | None = None,
    max_time: float | str | None = None,
    quiet: bool = False,
) -> Results | dict[str, Results]:
    """Estimate the model date by date with sequential Monte Carlo (SMC²).

    Use it to compare models or to evaluate forecasts. For every date after ``smc.train_end`` it
    gives the log marginal likelihood and out-of-sample forecasts with their scores. It keeps the
    posterior of the last date, which ``update`` can carry on to new data. If you need only that
    posterior, ``fit`` is quicker.

    Called again, it resumes unfinished work, or returns the finished results. Under MPI, every
    process makes the same call and gets the same result or error.

    Args:
        job: The path of a TOML file, or a dictionary with the same keys, nested or dotted.
        out: The folder for the results. Each alternative and seed gets a folder inside it.
        data: A DataFrame, by date and series, to use in place of the job's data file.
        overrides: Dotted keys and values that win over the job's, like ``{"model.lags": 4}``.
        only: The name of one of the job's alternatives and seeds, to take that one alone.
        max_time: Stop, resumably, after this long: seconds, or text like ``"45m"`` or ``"2h"``.
        quiet: Print no progress or notes. Python warnings are still issued.

    Returns:
        The ``Results``. For a job with alternatives or seeds, a dictionary of them by name,
        unless ``only`` is given.

    Raises:
        InputError: If the job or the data are bad, the job exceeds the memory or the disk, or the
            folder is in use or holds another job.
        Stopped: After ``max_time``, Ctrl-C, or the signal TERM or USR1. The same call resumes.
        Smc2mpiError: If the sampler fails, or a file cannot be written.
    """
    from smc2mpi.runner.launch import run_all

    folders = run_all(Request(job, data, overrides, only), Path(out), max_time, quiet)
    return _one_or_all(load_all(folders), only)


@issues_warnings
def fit(
    job: JobSource,
    out: Place,
    *,
    data: pd.DataFrame | None = None,
    overrides: Mapping[str, Any] | None = None,
    only: str | None = None,
    max_time: float | str | None = None,
    quiet: bool = False,
) -> Results | dict[str, Results]:
    """Estimate the model on the whole sample with MCMC (Particle Gibbs).

    Use it for forecasts from the end of the sample, impulse responses and decompositions. It gives
    no marginal likelihood and cannot be updated; for those, use ``run``.

    Called again, it resumes unfinished work, or returns the finished results. With a larger
    ``mcmc.draws`` it makes finished chains longer. Under MPI, every process makes the same call
    and gets the same result or error.

    Args:
        job: The path of a TOML file, or a dictionary with the same keys, nested or dotted.
        out: The folder for the results. Each alternative and seed gets a folder inside it.
        data: A DataFrame, by date and series, to use in place of the job's data file.
        overrides: Dotted keys and values that win over the job's, like ``{"model.lags": 4}``.
        only: The name of one of the job's alternatives and seeds, to take that one alone.
        max_time: Stop, resumably, after this long: seconds, or text like ``"45m"`` or ``"2h"``.
        quiet: Print no progress or notes. Python warnings are still issued.

    Returns:
        The ``Results``. For a job with alternatives or seeds, a dictionary of them by name,
        unless ``only`` is given.

    Raises:
        InputError: If the job or the data are bad, the job exceeds the memory or the disk, or the
            folder is in use or holds another job.
        Stopped: After ``max_time``, Ctrl-C, or the signal TERM or USR1. The same call resumes.
        Smc2mpiError: If the sampler fails, or a file cannot be written.
    """
    from smc2mpi.runner.launch import fit_all

    folders = fit_all(Request(job, data, overrides, only), Path(out), max_time, quiet)
    return _one_or_all(load_all(folders), only)


@issues_warnings
def update(
    folder: Place,
    data: Place | pd.DataFrame | Sequence[Place | pd.DataFrame],
    *,
    end: str | None = None,
    rename: Mapping[str, str] | None = None,
    max_time: float | str | None = None,
    quiet: bool = False,
) -> Results | dict[str, Results]:
    """Carry a finished run on to a new release of its data, without starting again.

    The release may add dates, fill in missing values and revise history. The series, their
    transformations and the priors stay as they were, and so do the forecasts already made. After a
    revision the log evidence takes each date given the history in the release that brought it, so
    it is neither a real-time score nor the marginal likelihood of any one file.

    The results change only once the update is complete, so a failure leaves the run as it was.
    Under MPI, every process makes the same call and gets the same result or error.

    Args:
        folder: The folder of a finished ``run``, or one that holds a job's alternatives and seeds.
        data: The new release, as a file or a DataFrame, or a list of them. Each must hold the whole
            history of its series. If the run read several files, any of them may be left out, and
            its series stay as they are.
        end: The last date to take. By default, the release's last.
        rename: For each series that has a new name, its name in the run and its name in the
            release, like ``{"old": "new"}``.
        max_time: Stop, resumably, after this long: seconds, or text like ``"45m"`` or ``"2h"``.
        quiet: Print no progress or notes. Python warnings are still issued.

    Returns:
        The updated ``Results``, or a dictionary of them by name. Their ``news`` says what changed.

    Raises:
        InputError: If the folder holds a fit or an unfinished run, or the release is bad, lacks a
            series or ends too early.
        Stopped: After ``max_time``, Ctrl-C, or the signal TERM or USR1. The same call resumes.
        Smc2mpiError: If the sampler fails, or a file cannot be written.
    """
    from smc2mpi.runner.launch import update_all

    given = data if isinstance(data, list | tuple) else [data]
    sources = [Path(each) if isinstance(each, str | PathLike) else each for each in given]
    folders = update_all(Path(folder), Release(sources, end, rename or {}), max_time, quiet)
    return _one_or_all(load_all(folders), only=None)


@issues_warnings
def replay(
    job: JobSource,
    out: Place,
    *,
    start: str | None = None,
    end: str | None = None,
    data: pd.DataFrame | None = None,
    overrides: Mapping[str, Any] | None = None,
    only: str | None = None,
    max_time: float | str | None = None,
    quiet: bool = False,
) -> Results | dict[str, Results]:
    """Forecast in real time, from each vintage of the data as it was then known.

    It trains on the first vintage, and carries the posterior through each later one. At every
    vintage it makes backcasts, nowcasts and forecasts, which use nothing that came out later. The
    job names the vintages in ``data.vintages``.

    Called again, it resumes unfinished work, and takes in any vintages that have been added. Under
    MPI, every process makes the same call and gets the same result or error.

    Args:
        job: The path of a TOML file, or a dictionary with the same keys, nested or dotted.
        out: The folder for the results. Each alternative and seed gets a folder inside it.
        start: The first vintage, such as ``"2004-01"``. By default the first that has every series.
        end: The last vintage, by default the latest. Later ones still supply outcomes.
        data: A DataFrame to use in place of ``data.vintages``, such as one with the columns
            ``series``, ``date``, ``vintage`` and ``value``.
        overrides: Dotted keys and values that win over the job's, like ``{"model.lags": 4}``.
        only: The name of one of the job's alternatives and seeds, to take that one alone.
        max_time: Stop, resumably, after this long: seconds, or text like ``"45m"`` or ``"2h"``.
        quiet: Print no progress or notes. Python warnings are still issued.

    Returns:
        The ``Results`` of the last vintage, whose ``realtime`` has the forecasts from all. For a
        job with alternatives or seeds, a dictionary of them by name, unless ``only`` is given.

    Raises:
        InputError: If the job or a vintage is bad, or the folder is in use or holds another job.
        Stopped: After ``max_time``, Ctrl-C, or the signal TERM or USR1. The same call resumes.
        Smc2mpiError: If the sampler fails, or a file cannot be written.
    """
    from smc2mpi.runner.launch import replay_all

    request = Request(job, data, overrides, only)
    folders = replay_all(request, Span(start, end), Path(out), max_time, quiet)
    return _one_or_all(load_all(folders), only)


@issues_warnings
def check(
    job: JobSource,
    *,
    data: pd.DataFrame | None = None,
    overrides: Mapping[str, Any] | None = None,
    only: str | None = None,
) -> Checked | dict[str, Checked]:
    """Read and validate a job and its data, without sampling.

    The job is checked for ``run`` if it has ``smc.train_end``, and otherwise for ``fit``.

    Args:
        job: The path of a TOML file, or a dictionary with the same keys, nested or dotted.
        data: A DataFrame, by date and series, to use in place of the job's data file.
        overrides: Dotted keys and values that win over the job's, like ``{"model.lags": 4}``.
        only: The name of one of the job's alternatives and seeds, to take that one alone.

    Returns:
        A ``Checked``; print it for the details. For a job with alternatives or seeds, a dictionary
        of them by name, unless ``only`` is given.

    Raises:
        InputError: If the job or the data are bad. The message names the cause.
    """
    from smc2mpi.checked import Checked
    from smc2mpi.runner.batch import prepare_all
    from smc2mpi.runner.prepare import prepare_either

    problems = prepare_all(prepare_either, Request(job, data, overrides, only))
    return _one_or_all({name: Checked(problem) for name, problem in problems.items()}, only)


@issues_warnings
def init(
    file: Place | Sequence[Place],
    out: Place = "job.toml",
    *,
    series: Sequence[str] = (),
    overrides: Mapping[str, Any] | None = None,
) -> Checked:
    """Write a commented job for one data file or several. It runs as it stands.

    The job has the recommended model and two others to compare it with, and enough particles for
    a first result. Look over the transformations, which are guesses. With the codes of FRED-MD or
    FRED-QD, prices become inflation rates, and interest and unemployment rates stay in levels.

    Args:
        file: The data file, or a list of files whose frequencies may differ. The model then has the
            highest of monthly, quarterly and annual among them, and the first such file is the
            main one.
        out: Where to write the job. Nothing is overwritten.
        series: The names of the series, in Cholesky order. By default up to six are chosen, and
            one that cannot join the others is left out with a warning. Each file besides the main
            one adds one more.
        overrides: Keys that say how to read the first file, like ``{"frequency": "monthly"}``.

    Returns:
        The ``Checked`` of the job's first model, the recommended one.

    Raises:
        InputError: If ``out`` exists, or the file cannot be read, lacks a series or has too few
            complete rows.
    """
    from smc2mpi.checked import Checked
    from smc2mpi.starter.job import RECOMMENDED_MODEL, refuse_existing, write_new
    from smc2mpi.starter.trial import sound_job

    refuse_existing(Path(out))
    names = [series] if isinstance(series, str) else series
    files = [file] if isinstance(file, str | PathLike) else file
    job = sound_job([Path(path) for path in files], Path(out), names, overrides or {})

    checked = {name: Checked(problem) for name, problem in job.problems.items()}
    write_new(Path(out), job.text)
    return checked[RECOMMENDED_MODEL.name]


@issues_warnings
def load(folder: Place) -> Results:
    """Open the results of a finished run or fit.

    Args:
        folder: Its output folder. For a job with alternatives or seeds, the folder of one of them.

    Returns:
        The ``Results``. Draws are read from the folder as they are needed.

    Raises:
        InputError: If the folder does not hold one finished run or fit.
    """
    from smc2mpi.results import Results

    return Results(folder)


def status(folder: Place) -> list[Status]:
    """Tell how far a run or fit has come, and whether it is alive, without disturbing it.

    Args:
        folder: An output folder, which may hold a job's alternatives and seeds.

    Returns:
        A list with a ``Status`` for each run or fit in the folder.

    Raises:
        InputError: If there is no such folder, or it holds no run or fit.
    """
    from smc2mpi.runner.status import read_status
    from smc2mpi.storage.folder import run_folders

    return [read_status(found) for found in run_folders(Path(folder))]


@issues_warnings
def forecast(
    folder: Place,
    *,
    horizon: int | str = 12,
    units: str = "model",
    by: str | None = None,
    scenario: Place | pd.DataFrame | None = None,
    scenario_units: str = "model",
    learning: bool = True,
    shocks: str | Sequence[str] | None = None,
    identification: Place | Mapping[str, Any] | None = None,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
) -> Forecast:
    """Forecast from the end of the sample, freely or conditional on a scenario.

    This is short for ``load(folder).forecast(...)``. The bands hold the uncertainty about
    parameters, volatilities and shocks. Values not yet out get a nowcast, at the horizons up to 0.

    Args:
        folder: The folder of one finished run or fit.
        horizon: The number of dates ahead, or the last date as text, such as ``"2027Q4"``.
        units: ``"model"`` for the series as transformed, ``"levels"`` for the series as in the data
            file, ``"yoy"`` for growth over a year in per cent, or ``"annualised"`` for growth on
            the period before at an annual rate.
        by: ``"month"``, ``"quarter"`` or ``"year"``, for averages over calendar periods, with the
            recent history before them.
        scenario: For a conditional forecast, a file or DataFrame of future values or ranges, by
            date and series. A blank cell is free.
        scenario_units: The units of the scenario's values, with the same choices as ``units``.
        learning: Whether the scenario is news about the parameters and the volatilities.
        shocks: The names of the only shocks that may bring the scenario about.
        identification: Restrictions or instruments that identify those shocks, as a TOML file or a
            dictionary.
        draws: The number of simulated paths.
        seed: The seed of the simulation.

    Returns:
        A ``Forecast``, with ``quantiles`` and ``draws``.

    Raises:
        InputError: If the folder does not hold one finished run or fit, or an argument or the
            scenario is bad.
    """
    return load(folder).forecast(
        horizon=horizon,
        units=units,
        by=by,
        scenario=scenario,
        scenario_units=scenario_units,
        learning=learning,
        shocks=shocks,
        identification=identification,
        draws=draws,
        seed=seed,
    )


@overload
def compare(*folders: Place, start: str | None = None, end: str | None = None) -> Comparison: ...


@overload
def compare(
    *folders: Place,
    start: str | None = None,
    end: str | None = None,
    target: str,
    units: str = "model",
    by: str | None = None,
    release: int | str = "first",
    outside: Place | pd.DataFrame | None = None,
) -> TargetComparison: ...


@issues_warnings
def compare(
    *folders: Place,
    start: str | None = None,
    end: str | None = None,
    target: str | None = None,
    units: str = "model",
    by: str | None = None,
    release: int | str = "first",
    outside: Place | pd.DataFrame | None = None,
) -> Comparison | TargetComparison:
    """Compare finished runs by their marginal likelihoods, or by their forecasts of one series.

    Marginal likelihoods can be compared only on the same data. To ask whether a series helps, or
    to compare replays, name a ``target``.

    Args:
        *folders: The runs' folders. One folder may hold a job's alternatives and seeds.
        start: The first date to evaluate. By default, the first after the training sample.
        end: The last date to evaluate. By default, the last of the data.
        target: The name of a series that all the models have, on which alone to judge them.
        units: For replays, those in which the target is scored: ``"model"``, ``"yoy"`` or
            ``"annualised"``, as for ``forecast``.
        by: For replays, ``"quarter"`` or ``"year"``, to score averages over those periods.
        release: For replays, the release that is the outcome: ``"first"``, a number such as 3, or
            ``"latest"``.
        outside: A file or a DataFrame of other people's forecasts of the target, in ``units``.

    Returns:
        A ``Comparison``, or with a ``target`` a ``TargetComparison``. Either has a ``summary()``.

    Raises:
        InputError: If a folder holds no finished run, or the runs cannot be compared, for example
            because their data differ.
    """
    from smc2mpi.analysis.comparison.find_runs import find_folders
    from smc2mpi.analysis.realtime.outcomes import read_release
    from smc2mpi.analysis.realtime.quantiles import Measure
    from smc2mpi.analysis.targets.tables import Question, TargetTables
    from smc2mpi.comparison import Comparison
    from smc2mpi.target_comparison import TargetComparison

    measure = Measure(units, by)
    if target is None and (measure != Measure() or release != "first" or outside is not None):
        raise InputError(
            "units, by, release and outside concern one series. Name it as the target."
        )

    with gathering():  # The comparison has the runs' warnings, with their names.
        runs = {name: load(path) for name, path in find_folders(folders).items()}
    if target is None:
        return Comparison(runs, start=start, end=end)

    question = Question(target, measure, read_release(release), start, end)
    stored = {name: results._stored for name, results in runs.items()}
    return TargetComparison(TargetTables(stored, question, outside))


@issues_warnings
def report(
    *folders: Place,
    out: Place | None = None,
    identification: Place | Mapping[str, Any] | None = None,
    units: str | None = None,
    target: str | None = None,
    outside: Place | pd.DataFrame | None = None,
) -> Path:
    """Write one HTML page on finished runs and fits, and each of its figures as a file.

    Args:
        *folders: Their folders. One folder may hold a job's alternatives and seeds.
        out: The folder to write. By default ``report``, inside the one folder given, or in the
            current folder if several are.
        identification: Restrictions or instruments that identify the shocks, as a TOML file or a
            dictionary. By default the model's own shocks are shown.
        units: Those of the forecasts, as for ``Results.forecast``. By default ``"yoy"``, or
            ``"model"`` for data that have no reliable yearly growth.
        target: The series whose past forecasts to show, as ``compare`` scores them. For replays it
            is by default the first quarterly or annual series, or else the first. It is in
            ``units`` if those are given, and otherwise as modelled.
        outside: Other people's forecasts of the target, as for ``compare``.

    Returns:
        The path of the page, ``report.html``.

    Raises:
        InputError: If a folder holds no finished run or fit, or the identification is bad.
    """
    from smc2mpi.analysis.comparison.find_runs import find_folders
    from smc2mpi.record.stored import open_stored
    from smc2mpi.reporting.contents import Choices
    from smc2mpi.reporting.output import write_report

    found = {name: open_stored(path) for name, path in find_folders(folders).items()}
    if out is None:
        parent = folders[0] if len(folders) == 1 else ""
        out = Path(parent, "report")
    return write_report(found, Path(out), Choices(identification, units, target, outside))


def simulate(
    out: Place | None = None,
    *,
    series: int = 4,
    lags: int = 4,
    dates: int = 1000,
    phi: float = 0.001,
    seed: int = 1,
    volatility: str | None = None,
    shocks: str | None = None,
    impact: str | None = None,
    economy: bool = False,
    gdp: bool = False,
) -> pd.DataFrame:
    """Simulate monthly data to try the package on, by default from the paper's design.

    Args:
        out: A folder in which to write ``data.csv`` and ``job.toml``. The job has the recommended
            model, but for the ``volatility``, ``shocks`` and ``impact`` that are given here.
        series: The number of series, K.
        lags: The lag order, p.
        dates: The number of months.
        phi: The variance of the innovations to each log volatility.
        seed: The seed of the simulation.
        volatility: ``"stochastic"`` (a random walk, the default), ``"mean-reverting"`` (with
            persistence 0.95) or ``"constant"``.
        shocks: ``"gaussian"`` (the default), ``"student"`` (with 5 degrees of freedom) or
            ``"outliers"`` (2% of the shocks).
        impact: ``"triangular"`` (the default) or ``"full"``.
        economy: Simulate growth, inflation and unemployment, with a slump, instead. Only ``dates``
            and ``seed`` then affect the data.
        gdp: With ``economy``, also write its quarterly output to ``gdp.csv`` in ``out``, and put it
            in the job. The last quarter is not yet out, and is there to be nowcast.

    Returns:
        The monthly data, by date and series.

    Raises:
        InputError: If an argument is out of range, or ``out`` holds other files of those names.
    """
    from smc2mpi.example import Design, example_data, write_example

    laws = {"volatility": volatility, "shocks": shocks, "impact": impact}
    chosen = {name: law for name, law in laws.items() if law is not None}
    design = Design(series, lags, dates, phi, seed, chosen, economy, gdp)
    frame = example_data(design)
    if out is not None:
        write_example(Path(out), frame, design)
    return frame


def with_periods(table: _Table) -> _Table:
    """Index a table by its dates as pandas periods, so that ``resample`` and slicing by year work.

    The tables that smc2mpi returns have their dates as text, such as ``2026-10`` or ``2026Q4``.

    Args:
        table: Any such table with a column or an index of ``date``.

    Returns:
        A copy with a ``PeriodIndex``, in order of date. Where months and quarters mix, a quarter
        stands at its last month, and the new column ``period`` has each date as it was.

    Raises:
        InputError: If the table has no dates.

    Example:
        The mean of each series by year::

            smc2mpi.with_periods(results.data).resample("Y").mean()
    """
    from smc2mpi.analysis import period_index

    return period_index.with_periods(table)


def load_all(folders: dict[str, Path]) -> dict[str, Results]:
    """Open a job's results by name. A warning that concerns only some of them names those."""
    from smc2mpi.analysis.comparison.notes import named_warnings

    with gathering():
        by_name = {name: load(folder) for name, folder in folders.items()}
    warn(*named_warnings({name: results._stored for name, results in by_name.items()}))
    return by_name


def _one_or_all(by_name: dict[str, _Value], only: str | None) -> _Value | dict[str, _Value]:
    """Return the value named by `only`, or that of a plain job, which is named ''; else all."""
    name = only or ""
    if name in by_name:
        return by_name[name]
    return by_name
