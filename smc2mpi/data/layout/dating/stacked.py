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
    """The rows of `data.frequency`, or of the only frequency at which the series have values."""
    if not layout.date_columns:
        return layout
    texts = list(map(as_text, layout.columns[layout.date_columns[0]]))
    stamps = list(map(any_date, texts))
    if not _are_stacked([stamp for stamp in stamps if stamp]):
        return layout
    names = set(map(folded, wanted if settings.series else ()))
    columns = [k for k, name in enumerate(layout.names) if folded(name) in names]
    columns = columns or [k for k in range(len(layout.names)) if k not in layout.date_columns]
    examples: dict[str, str] = {}
    for row, text, stamp in zip(layout.rows, texts, stamps, strict=True):
        if stamp and not all(is_missing(row.cells[k]) for k in columns):
            examples.setdefault(stamp.grain, text)
    if not examples:
        return layout
    grains = [grain for grain in examples if fits(grain, settings.frequency)]
    if settings.frequency in (None, "none"):
        grains = list(examples)
    if len(grains) != 1:
        seen = " and ".join(f"{FREQUENCY_OF[grain]} ('{text}')" for grain, text in examples.items())
        choices = " or ".join(f'"{FREQUENCY_OF[grain]}"' for grain in examples)
        raise InputError(
            f"{layout.grid.name} has {seen} values of these series."
            f" Set data.frequency to {choices}."
        )
    # Rows with unreadable dates stay, for the timeline to refuse.
    pairs = zip(layout.rows, stamps, strict=True)
    return replace(layout, rows=[row for row, s in pairs if not s or s.grain == grains[0]])


def _are_stacked(stamps: list[Stamp]) -> bool:
    """Whether some dates span others, and are not just spelled unlike their neighbours."""
    grains = sorted({stamp.grain for stamp in stamps}, key=GRAINS.index)
    slips = sum(map(_fills_gap, stamps, stamps[1:], stamps[2:]))
    if 2 * slips >= sum(stamp.grain != grains[0] for stamp in stamps):
        return False
    for rank, coarse in enumerate(grains[1:], 1):
        spans = {period_of(stamp.day, coarse) for stamp in stamps if stamp.grain == coarse}
        within = [
            s for s in stamps if s.grain in grains[:rank] and period_of(s.day, coarse) in spans
        ]
        # A lone year may be a month cut short, unless all its months are there.
        if len(within) > 1 and (len(spans) > 1 or _fill(within, coarse)):
            return True
    return False


def _fills_gap(before: Stamp, stamp: Stamp, after: Stamp) -> bool:
    """Whether `stamp` stands just where its neighbours lack a date, as 2000 might for 2000-03."""
    if before.grain != after.grain or GRAINS.index(stamp.grain) <= GRAINS.index(before.grain):
        return False
    return abs(period_of(after.day, before.grain) - period_of(before.day, before.grain)) == 2


def _fill(stamps: list[Stamp], coarse: str) -> bool:
    """Whether the dates reach from the first quarter or month of their span to the last."""
    first, last = min(stamps), max(stamps)
    months = last.day.month - first.day.month + (3 if last.grain == "quarter" else 1)
    return months == {"year": 12, "quarter": 3}.get(coarse)
