"""Run benchmarks by name, on an otherwise idle machine."""

import platform
import tempfile
from pathlib import Path

import click
from llvmlite import binding

from jobs.benchmarks.bench import Bench, run_benchmark
from jobs.paper.common import Experiment, quick

USUAL = ("kernels", "peer", "startup")
LONG = ("csmc_size", "look_back", "ranks", "growth", "error_bars", "error_bar_bias", "updating")
LONG += ("family", "orders", "chan", "vague", "every_series", "reading", "large")
LONG += ("instruments", "accuracy_tests", "mixed_frequencies", "rate_path", "shadow_rate")


@click.command(cls=Experiment)
@click.argument("names", nargs=-1, type=click.Choice(USUAL + LONG))
@click.option(
    "--data",
    envvar="SMC2MPI_DATA",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder of FRED-MD vintages, like fred-md-2021-04.csv. Default: $SMC2MPI_DATA. "
    "Without one, simulated data of the same size stand in.",
)
@quick
def main(names: tuple[str, ...], data: Path | None, quick: bool) -> None:
    """By default kernels, peer and startup, which take about three minutes together."""
    source = "FRED-MD" if data else "simulated data"
    click.echo(f"{platform.machine()} {binding.get_host_cpu_name()}, {source}\n")
    for name in names or USUAL:
        with tempfile.TemporaryDirectory() as scratch:
            run_benchmark(name, Bench(data, Path(scratch), quick))


main()
