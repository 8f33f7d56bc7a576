"""`neo-oscinfer demo`: two pairs that look alike and are not."""

import os
import tempfile
from itertools import chain, count
from pathlib import Path
from typing import Any

import click

import neo_oscinfer as oi
from neo_oscinfer._support.text import duration, number, printable
from neo_oscinfer.cli.options import path_option

# κ and D. A tenth of the paper's lowest noise keeps the pull linear.
_PAIRS = {"A": (0.01, 1e-5), "B": (0.02, 2e-5)}
_N_CYCLES = 10_000
_MS_SQUARED = 1e-6


def _column(name: str, model: Any, result: Any) -> dict[str, str]:
    from neo_oscinfer.results.summaries.intervals import with_interval

    fitted, paper = result.alternatives["likelihood"], result.alternatives["II"]
    return {
        "": f"Pair {name}",
        "Lag SD": duration(float(result.statistics.lag_sd)),
        "Verdict": result.verdict,
        "Coupling: truth": number(model.true_coupling),
        "Coupling: inferred": with_interval(fitted.coupling),
        "Coupling: Method II": with_interval(paper.coupling),
        "Noise: truth": number(float(model.true_noise) / _MS_SQUARED),
        "Noise: inferred": with_interval(fitted.noise, _MS_SQUARED),
        "Noise: Method II": with_interval(paper.noise, _MS_SQUARED),
    }


def _free_name() -> Path:
    folder = Path() if os.access(".", os.W_OK) else Path(tempfile.mkdtemp())
    endings = chain([""], (f"-{n}" for n in count(2)))
    paths = (folder / f"oscinfer-demo{ending}.html" for ending in endings)
    return next(path for path in paths if not os.path.lexists(path))


@click.command()
@click.option("--seed", type=click.IntRange(min=0), default=0)
@path_option("--report", "By default a new file here.")
def demo(seed: int, report: Path | None) -> None:
    """Tell apart two simulated pairs of cells that look equally synchronous."""
    from neo_oscinfer.present import require_page
    from neo_oscinfer.store.nwb_writing import write_simulation

    report = report or _free_name()
    require_page(report, overwrite=False)
    click.echo("Simulating two pairs of cells. The first run also compiles the kernels.", err=True)
    models = [oi.simulate.FitzHughNagumo(*pair, time_unit="ms") for pair in _PAIRS.values()]
    segments = oi.simulate.generate_many(models, _N_CYCLES, rng=seed).segments
    click.echo("Writing their spikes to NWB, reading them back, and inferring.", err=True)
    with tempfile.TemporaryDirectory() as folder:
        results = []
        for name, segment in zip(_PAIRS, segments, strict=True):
            write_simulation(segment, path := Path(folder, f"{name}.nwb"))
            results.append(oi.infer(oi.read_spiketrains(path), rng=seed))
    first, second = (_column(*pair) for pair in zip(_PAIRS, models, results, strict=True))
    a, b = (result.alternatives["likelihood"] for result in results)
    lines = [
        f"Two pairs of FitzHugh–Nagumo cells, {_N_CYCLES:,} cycles each. Coupling is per cycle,",
        "noise in ms² per cycle, and 95% intervals are in brackets.",
        "",
        *(f"{label:<22}{first[label]:<27}{second[label]}" for label in first),
        "",
        "The pairs are about equally synchronous. Yet their spike times alone show that B has",
        f"{b.coupling.value / a.coupling.value:.1f} times the coupling of A, and "
        f"{float(b.noise.value / a.noise.value):.1f} times the noise.",
        "",
    ]
    click.echo("\n".join(lines))
    oi.write_report(oi.compare(*results), report)
    click.echo(f"The same with pictures, A as before and B as after: {printable(report)}")
    click.echo("For your own data: neo-oscinfer infer FILE --unit-ids 3,7 --report report.html")
