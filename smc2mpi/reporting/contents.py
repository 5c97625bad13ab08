"""Which results the report shows, and in what order."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from smc2mpi.analysis.comparison.find_runs import Found, named_warnings
from smc2mpi.analysis.comparison.tables import Contest
from smc2mpi.analysis.comparison.text import spread_warnings
from smc2mpi.analysis.structural.identification.scheme import SchemeSource
from smc2mpi.errors import InputError
from smc2mpi.record.stored import Stored, StoredRun
from smc2mpi.reporting import overview, shock_chapters
from smc2mpi.reporting.blocks import Block, Section
from smc2mpi.reporting.chapters import Chapters
from smc2mpi.reporting.subject import Subject


class Contents(NamedTuple):
    title: str
    subtitle: str
    warnings: list[str]
    sections: list[Section]


def compose(found: Found, identification: SchemeSource | None = None) -> Contents:
    comparison, warnings = _compared({n: r for n, r in found.items() if isinstance(r, StoredRun)})
    warnings += named_warnings(found)
    listed, detailed = _selected(found, comparison)
    chapters = [
        Chapters(
            Subject(results, identification),
            name if len(found) > 1 else "",
            _file_prefix(number, name) if len(detailed) > 1 else "",
        )
        for number, (name, results) in enumerate(detailed.items(), start=1)
    ]
    for name, one in zip(detailed, chapters, strict=True):
        if identified := one.subject.identified:
            whose = f"{name}: " * (len(found) > 1)
            warnings += [whose + text for text in identified.findings["warnings"]]

    def each(topic: Callable[[Chapters], Iterator[Block]]) -> list[Block]:
        blocks: list[Block] = []
        for name, one in zip(detailed, chapters, strict=True):
            try:
                blocks.extend(topic(one))
            except InputError as error:  # Explosive draws may spoil a figure, but not the report.
                warnings.append(f"{name}: the report leaves out the {topic.__name__}. {error}")
        return blocks

    data = [block for one in _distinct_data(chapters) for block in one.data()]
    choice = list(overview.choice(comparison)) if comparison else []
    sections = {
        "Model and data": [*overview.models(listed), *data],
        "Model choice" if comparison and len(comparison.table) > 1 else "Evidence": choice,
        "Forecasts": each(Chapters.forecast),
        "Nowcast and gaps": each(Chapters.missing),
        "Volatility": each(Chapters.volatility),
        "What was learned": each(Chapters.parameters),
        "Impulse responses": each(shock_chapters.responses),
        "Variance decomposition": each(shock_chapters.shares),
        "Historical decomposition": each(shock_chapters.history),
        "Connectedness": each(shock_chapters.connectedness),
        "Forecast calibration": each(Chapters.calibration),
        "Convergence": [*overview.samplers(listed), *each(Chapters.convergence)],
    }
    filled = [Section(title, blocks) for title, blocks in sections.items() if blocks]
    return Contents(*_headings(listed), warnings, filled)


def _selected(found: Found, comparison: Contest | None) -> tuple[Found, Found]:
    """To list: a run of each model, and the fits. In detail: the most probable, and the fits."""
    if comparison is None:
        return found, found
    fits = {name: results for name, results in found.items() if not isinstance(results, StoredRun)}
    runs: list[tuple[str, Stored]] = [
        next(iter(comparison.models[model].items())) for model in comparison.table.index
    ]
    return dict(runs) | fits, dict(runs[:1]) | fits


def _compared(runs: Found) -> tuple[Contest | None, list[str]]:
    if not runs:
        return None, []
    try:
        comparison = Contest(runs)
    except InputError as error:
        return None, [f"{error} The runs are shown one by one, with no model choice."]
    return comparison, list(spread_warnings(comparison.table))


def _file_prefix(number: int, name: str) -> str:
    return "-".join([str(number), *re.findall("[a-z0-9]+", name.lower()[:30]), ""])


def _distinct_data(chapters: list[Chapters]) -> list[Chapters]:
    tables = [one.subject.table for one in chapters]
    return [
        one
        for i, one in enumerate(chapters)
        if all(tables[i].difference(t) or tables[i].names != t.names for t in tables[:i])
    ]


def _headings(listed: Found) -> tuple[str, str]:
    first = next(iter(listed.values()))
    model, table = first.job.model, first.table
    title = f"A Bayesian VAR({model.lags}) with {first.problem.model.words}"
    if any(
        results.job.model != model or results.problem.model.words != first.problem.model.words
        for results in listed.values()
    ):
        title = "Bayesian VARs compared"
    if any(table.difference(results.table) for results in listed.values()):
        return title, "On different data"
    labels, frequency = table.calendar.labels, table.calendar.frequency
    kind = {"none": "undated", "business": "business-day"}.get(frequency, frequency)
    return title, f"{len(table.names)} {kind} series, {labels[0]} to {labels[-1]}"
