"""What `compare` returns when it is given a target."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from smc2mpi.analysis.targets.notes import look_ahead_labels, target_notes, target_warnings
from smc2mpi.analysis.targets.tables import TargetTables
from smc2mpi.analysis.targets.text import summarise_target
from smc2mpi.data.csv_out import csv_text
from smc2mpi.reliability import methods_issue_warnings
from smc2mpi.storage.atomic import write_csv_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The files of another comparison may lack these, and are still replaced.
_OPTIONAL_COLUMNS = ("looks_ahead_by", "origin", "vintage")


@methods_issue_warnings
class TargetComparison:
    """Runs or replays compared by their forecasts of one series, the *target*.

    ``smc2mpi.compare`` makes one when it is given a ``target``. The models may have different
    series, so their marginal likelihoods are not compared. They are judged on the forecasts that
    all of them made, of the same dates at the same times.

    Other forecasters stand beside them, in the column ``model`` of each table:

    - ``(pool)`` mixes the models by their past log scores on the target.
    - Outside forecasters keep their own names.
    - ``(AR)`` is an autoregression of the target, estimated on what was known at the time.
    - ``(naive)`` forecasts no change.

    For a run, the ``horizon`` counts the dates from the last one seen. For a replay it counts the
    months from the vintage to the end of the period that is forecast, so it is below 0 for a
    backcast. Of several vintages in a month, the last counts. Runs that differ only by seed are
    mixed into one model.
    """

    def __init__(self, tables: TargetTables) -> None:
        self._tables = tables

    def __repr__(self) -> str:
        models = ", ".join(self._tables.models)
        return f"<smc2mpi comparison of {models} on {self._tables.question.target}>"

    @property
    def scores(self) -> pd.DataFrame:
        """The accuracy of each ``model`` at each ``horizon``.

        - ``forecasts``: the number of forecasts. An outside forecaster may have fewer.
        - ``rmse``: the root mean square error of the median.
        - ``relative_rmse``: that, over the first model's on the same dates.
        - ``crps``: the mean continuous ranked probability score. Lower is better.
        - ``log_score``: the mean log predictive density at the outcomes. Higher is better.
        - ``coverage_68``, ``coverage_90``: the share of outcomes inside those central bands.
        - ``noisy``: the number of forecasts that ``log_score`` and its tests leave out, because
          some model's log score for them rests on a few draws.

        Outside forecasts are single values, and have only an RMSE.
        """
        return self._tables.scores

    @property
    def forecasts(self) -> pd.DataFrame:
        """Every forecast that is judged, by ``model``, ``vintage`` or ``origin``, and ``date``.

        It has the ``horizon``, the bands ``q05`` to ``q95``, and the columns of ``Results.scores``.
        """
        return self._tables.forecasts

    @property
    def tests(self) -> pd.DataFrame:
        """Diebold–Mariano tests of each model, and of the pool, against the other forecasters.

        The columns are those of ``Comparison.tests``, without ``series``. The ``score`` may also be
        ``"squared_error"``, that of the median, for which a negative ``difference`` favours
        ``model``.
        """
        return self._tables.tests

    @property
    def weights(self) -> pd.DataFrame:
        """The ``weight`` of each ``model`` in each of the pool's forecasts.

        It is in proportion to the exponential of the model's summed log scores at that horizon.
        They are scores against the first releases that were out by then, from before ``start`` too.
        """
        return self._tables.weights

    @property
    def notes(self) -> list[str]:
        """Sentences on what the comparison assumes, and on any use of later data."""
        return target_notes(self._tables)

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the numbers, as sentences."""
        return target_warnings(self._tables)

    def summary(self) -> str:
        """Return the text that the command ``smc2mpi compare --target`` prints.

        Returns:
            The warnings, the scores at a few horizons, and the notes.
        """
        return summarise_target(self._tables)

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write ``scores``, ``forecasts``, ``tests`` and ``weights`` as CSV files.

        They are ``target_scores.csv`` and so on. If any model looks ahead, they end with a column
        ``looks_ahead_by``, which names the later data that it uses.

        Args:
            folder: Where to put them. It is made if it does not exist.

        Returns:
            The paths of the files.
        """
        labels = look_ahead_labels(self._tables)
        texts = {}
        for name in ("scores", "forecasts", "tests", "weights"):
            table = getattr(self, name)
            if labels:
                models = table.filter(["model", "against"]).itertuples(index=False)
                uses = [filter(None, map(labels.get, names)) for names in models]
                table = table.assign(looks_ahead_by=[", ".join(own) for own in uses])
            texts[f"target_{name}.csv"] = csv_text(table)
        write_csv_files(Path(folder), texts, optional=_OPTIONAL_COLUMNS)
        return [Path(folder, name) for name in texts]

    def plot(self, kind: str = "accuracy") -> "Figure":
        """Draw the comparison.

        Args:
            kind: ``"accuracy"`` shows the RMSE and the CRPS against the time left until the
                outcome is released. For replays, ``"nowcasts"`` shows how the first model's nowcast
                of every period evolved, and ``"recent"`` the last twelve in more detail.

        Returns:
            A matplotlib figure, to adjust or to save with its ``savefig``.

        Raises:
            InputError: If ``kind`` is unknown, or is one for replays and these are runs.
        """
        from smc2mpi.reporting.plots.targets import plot_target

        return plot_target(self._tables, kind)
