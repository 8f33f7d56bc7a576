"""`neo-oscinfer simulate`."""

import shlex
from pathlib import Path
from typing import Any

import click

import neo_oscinfer as oi
from neo_oscinfer._support.text import counted, fine_unit, number, printable
from neo_oscinfer.cli.options import path_option

_MODELS = {"fhn": "FitzHughNagumo", "phase": "PhaseOscillators", "linear": "LinearOscillators"}


@click.command()
@click.argument("kind", type=click.Choice(list(_MODELS)))
@path_option("--output", "An .nwb file.", required=True)
@click.option("--overwrite", is_flag=True, help="Replace the file if it exists.")
@click.option("--n-cycles", type=int, default=10_000)
@click.option("--coupling-strength", type=float, help="κ; by default the model's own.")
@click.option("--noise-intensity", type=float, help="D; by default the model's own.")
@click.option("--n-oscillators", type=int, default=2)
@click.option("--frequency-mismatch", type=float, default=0.0, help="Δω/ω.")
@click.option(
    "--wander", type=float, help="The SD of slow changes in a cell's own period, as a share of it."
)
@click.option("--wander-memory", type=float, help="Their time constant in cycles; by default 20.")
@click.option("--premature", type=float, help="The chance that a cell's beat comes early.")
@click.option(
    "--drive-pull",
    type=float,
    help="Add a regular drive, as the last unit, with this pull per cycle.",
)
@click.option("--time-unit", default="s", help="One unit of the model's time.")
@click.option("--scheme", type=click.Choice(["heun", "euler"]), help="By default heun.")
@click.option("--dt", type=float, help="The step, in the model's time.")
@click.option("--seed", type=click.IntRange(min=0), default=0)
def simulate(
    kind: str,
    output: Path,
    overwrite: bool,
    n_cycles: int,
    scheme: str | None,
    dt: float | None,
    seed: int,
    **parameters: Any,
) -> None:
    """Simulate oscillators whose coupling and noise are known, and write their spikes as NWB."""
    from neo_oscinfer.store.atomic import require_free
    from neo_oscinfer.store.nwb_writing import write_simulation

    if output.suffix.lower() != ".nwb":
        raise oi.InputError(f"The output is NWB, so {printable(output)} must end in .nwb.")
    require_free(output, overwrite=overwrite)
    given = {name: value for name, value in parameters.items() if value is not None}
    model = getattr(oi.simulate, _MODELS[kind])(**given)
    segment = model.generate(n_cycles, rng=seed, scheme=scheme, dt=dt)
    write_simulation(segment, output, overwrite=overwrite)
    length, symbol = fine_unit(float(segment.t_stop.simplified) / n_cycles)
    click.echo(
        f"Wrote {counted(len(segment.spiketrains), 'unit')} of {counted(n_cycles, 'spike')} to "
        f"{printable(output)}.\nTrue coupling {number(model.true_coupling)} per cycle; true noise "
        f"{number(float(model.true_noise) / length**2)} {symbol}² per cycle."
    )
    if model.frequency_mismatch:
        click.echo(f"True strength {number(model.true_strength)} per cycle, if the cells drift.")
    if model.wander:
        click.echo(f"True wander {number(float(model.true_wander) / length)} {symbol}.")
    if model.drive_pull:
        click.echo(
            f"Unit {model.n_oscillators} is the drive; its pull is {number(model.drive_pull)} "
            f"per cycle.\nTo analyse it: neo-oscinfer infer {shlex.quote(printable(output))} "
            f"--drive {model.n_oscillators}"
        )
