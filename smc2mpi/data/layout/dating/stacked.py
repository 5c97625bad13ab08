"""Years, quarters and months in one table, as the ONS and the IMF write: keep one frequency."""

from collections.abc import Sequence
from dataclasses import replace

from smc2mpi.data.cells.grid import as_text, folded, is_missing
from smc2mpi.data.dates.grains import FREQUENCY_OF, GRAINS, fits, period_of
from smc2mpi.data.dates.spellings import Stamp, any_date
from smc2mpi.data.layout.parts import Layout
from smc2mpi.errors import InputError
from smc2mpi.job.data import DataSettings


def with_one_frequency(layout: Layout, settings: DataSettings, wanted: Sequence[str]) -> Layout:
    """Keep the rows of `data.frequency`, or of the only one at which the series have values."""
    if not layout.date_columns:
        return layout
    texts = list(map(as_text, layout.columns[layout.date_columns[0]]))
    stamps = list(map(any_date, texts))
    if not _are_stacked([stamp for stamp in stamps if stamp]):
        return layout

    columns = _columns_to_read(layout, wanted if settings.series else ())
    examples: dict[str, str] = {}  # for each grain, its first date with a value
    for row, text, stamp in zip(layout.rows, texts, stamps, strict=True):
        if stamp and not all(is_missing(row.cells[k]) for k in columns):
            examples.setdefault(stamp.grain, text)
    if not examples:
        return layout
    grain = _chosen_grain(layout, examples, settings.frequency)

    # Rows with unreadable dates stay, for the timeline to refuse.
    rows = [
        row
        for row, stamp in zip(layout.rows, stamps, strict=True)
        if stamp is None or stamp.grain == grain
    ]
    return replace(layout, rows=rows)


def _columns_to_read(layout: Layout, wanted: Sequence[str]) -> list[int]:
    """Return the columns of the wanted series, or if there is none, all but the dates."""
    wanted_names = set(map(folded, wanted))
    columns = [k for k, name in enumerate(layout.names) if folded(name) in wanted_names]
    if columns:
        return columns
    return [k for k in range(len(layout.names)) if k not in layout.date_columns]


def _chosen_grain(layout: Layout, examples: dict[str, str], frequency: str | None) -> str:
    if frequency in (None, "none"):
        grains = list(examples)
    else:
        grains = [grain for grain in examples if fits(grain, frequency)]
    if len(grains) == 1:
        return grains[0]

    seen = " and ".join(f"{FREQUENCY_OF[grain]} ('{text}')" for grain, text in examples.items())
    choices = " or ".join(f'"{FREQUENCY_OF[grain]}"' for grain in examples)
    raise InputError(
        f"{layout.grid.name} has {seen} values of these series. Set data.frequency to {choices}."
    )


def _are_stacked(stamps: list[Stamp]) -> bool:
    """Return whether some dates span others, and are not just spelled unlike their neighbours."""
    grains = sorted({stamp.grain for stamp in stamps}, key=GRAINS.index)  # from fine to coarse
    coarser_count = sum(stamp.grain != grains[0] for stamp in stamps)
    misspelled_count = sum(map(_fills_gap, stamps, stamps[1:], stamps[2:]))
    if 2 * misspelled_count >= coarser_count:
        return False

    for rank in range(1, len(grains)):
        coarse = grains[rank]
        spans = {period_of(stamp.day, coarse) for stamp in stamps if stamp.grain == coarse}
        finer = [stamp for stamp in stamps if stamp.grain in grains[:rank]]
        within = [stamp for stamp in finer if period_of(stamp.day, coarse) in spans]
        # A lone year may be a month cut short, unless all its months are there.
        if len(within) > 1 and (len(spans) > 1 or _cover_span(within, coarse)):
            return True
    return False


def _fills_gap(before: Stamp, stamp: Stamp, after: Stamp) -> bool:
    """Return whether `stamp` stands where its neighbours lack a date, as 2000 might for 2000-03."""
    grain = before.grain
    if after.grain != grain or GRAINS.index(stamp.grain) <= GRAINS.index(grain):
        return False
    return abs(period_of(after.day, grain) - period_of(before.day, grain)) == 2


def _cover_span(stamps: list[Stamp], coarse: str) -> bool:
    """Return whether the dates reach from the first month of their year or quarter to the last."""
    first = min(stamps)
    last = max(stamps)
    months_in_last = 3 if last.grain == "quarter" else 1
    months = last.day.month - first.day.month + months_in_last
    return months == {"year": 12, "quarter": 3}.get(coarse)
