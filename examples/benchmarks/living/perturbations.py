"""Does the pull read from fluctuations match the one that a perturbation measured?

    python -m examples.benchmarks.living.perturbations FOLDER [--images FOLDER]

FOLDER holds `tapping` (Silva and Laje, 2024), `pallidal_known_drive` (Olivares, Wilson and
Goldberg), `jazz_duos` (the Jazz Trio Database) and `drumming` (the Trainor laboratory), in the form
that the manual's validation gives.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import spearmanr

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from examples.benchmarks.tables import print_table

TRIAL_SPACING = 100.0  # seconds; each trial's clock starts at 0
UNPERTURBED, ALL_BEATS = (5, 16), (1, 35)


def _infer(trains: Any, **options: Any) -> oi.Inference:
    return quietly(oi.infer, trains, time_unit="s", rng=0, n_resamples=2, **options)


def tapping_gains(folder: Path, beats: tuple[int, int]) -> pd.DataFrame:
    """A row a person: the evoked gain and its error, and the inferred gain with its interval."""
    events = pd.read_csv(folder / "tapping" / "events.csv")
    table = pd.read_csv(folder / "tapping" / "evoked.csv", index_col="subject")
    for subject, own in events[events["beat"].between(*beats)].groupby("subject"):
        starts = TRIAL_SPACING * pd.factorize(own["trial"])[0]
        trains = {
            name: (own[f"{name}_s"] + starts).dropna().to_numpy() for name in ("click", "tap")
        }
        epochs = np.unique(starts)[:, None] + [-5, TRIAL_SPACING / 2]
        gain = _infer(trains, epochs=epochs, drive="click").gain
        table.loc[subject, ["gain", "low", "high"]] = gain.value, gain.low, gain.high
    return table


def pallidal_pulls(folder: Path) -> pd.DataFrame:
    """A row a trial: the predicted pull, and the inferred one with its interval."""
    events = pd.read_csv(folder / "pallidal_known_drive" / "events.csv", dtype={"unit": str})
    keys = ["cell", "drive_hz"]
    table = pd.read_csv(folder / "pallidal_known_drive" / "predicted.csv", index_col=keys)
    for trial, own in events.groupby(keys):
        trains = {unit: rows["time_s"].to_numpy() for unit, rows in own.groupby("unit")}
        pull = _infer(trains, drive="drive").drive_pull
        table.loc[trial, ["pull", "low", "high"]] = pull.value, pull.low, pull.high
    return table


def tapping(folder: Path) -> Iterable[list[Any]]:
    yield ["Beats", "Median gain", "Evoked", "Median error", "Rank correlation", "Covered"]
    for beats in (UNPERTURBED, ALL_BEATS):
        table = tapping_gains(folder, beats)
        found, evoked = table["gain"], table["evoked_gain"]
        figures = found.median(), evoked.median(), (found - evoked).abs().median()
        covered = f"{evoked.between(table['low'], table['high']).sum()} of {len(table)}"
        rank = spearmanr(found, evoked).statistic
        yield ["{} to {}".format(*beats), *(f"{x:.3f}" for x in (*figures, rank)), covered]


def pallidal(folder: Path) -> Iterable[list[Any]]:
    yield ["Trials with a number", "Median pull over predicted", "Least", "Most", "Covered"]
    table = pallidal_pulls(folder).dropna()
    ratios = (table["pull"] / table["predicted_pull"]).quantile([0.5, 0, 1])
    covered = table["predicted_pull"].between(table["low"], table["high"]).sum()
    yield [len(table), *(f"{ratio:.2f}" for ratio in ratios), covered]


def jazz(folder: Path) -> Iterable[list[Any]]:
    yield ["Performance", "Coupling", "Verdict", "Objections"]
    for path in sorted((folder / "jazz_duos").glob("*.csv")):
        result = _infer(path, drive=False)
        own = result.coupling
        coupling = f"{own.value:.2f} ({own.low:.2f} to {own.high:.2f})"
        yield [path.stem, coupling, result.verdict, ", ".join(c.name for c in result.objections)]


def drummers(folder: Path) -> Iterable[tuple[dict[str, Any], Any]]:
    """Each pair's trains, with its trials laid end to end, and those as epochs."""
    for _, rows in pd.read_csv(folder / "drumming" / "events.csv").groupby("dyad"):
        times = rows["time_s"] + 10 * TRIAL_SPACING * pd.factorize(rows["trial"])[0]
        trains = {str(unit): np.sort(own) for unit, own in times.groupby(rows["unit"])}
        spans = times.groupby(rows["trial"]).agg(["min", "max"]).to_numpy()
        yield trains, spans + np.array([-0.1, 0.1])


def drumming(folder: Path) -> Iterable[list[Any]]:
    verdicts = "supported", "doubtful", "unsupported"
    yield ["Function", *verdicts, "Median gain of the supported"]
    for function in (oi.infer, oi.infer_network):
        results = [
            quietly(function, trains, time_unit="s", epochs=epochs, rng=0)
            for trains, epochs in drummers(folder)
        ]
        counts = [sum(result.verdict == verdict for result in results) for verdict in verdicts]
        gains = [np.sum(result.gain.value) for result in results if result.verdict == "supported"]
        yield [function.__name__, *counts, f"{np.median(gains):.2f}"]


def picture(folder: Path) -> Figure:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    people, neurons = figure.subplots(1, 2)
    for axes, table, measured, inferred in (
        (people, tapping_gains(folder, UNPERTURBED), "evoked_gain", "gain"),
        (neurons, pallidal_pulls(folder).dropna(), "predicted_pull", "pull"),
    ):
        axes.vlines(table[measured], table["low"], table["high"].clip(upper=10), lw=0.6)
        axes.plot(table[measured], table[inferred], "o", markersize=4)
        axes.plot([0.01, 10], [0.01, 10], color="grey", linewidth=0.8)
        axes.spines[["top", "right"]].set_visible(False)
    people.set(title="People who tap", xlim=(0, 1.4), ylim=(0, 1.4))
    people.set(xlabel="Gain evoked by a shifted click", ylabel="Gain from undisturbed taps")
    neurons.set(title="Driven neurons", xscale="log", yscale="log", xlim=(0.05, 5), ylim=(0.05, 5))
    neurons.set(xlabel="Pull that the phase response predicts", ylabel="Pull from the spike times")
    for axis in (neurons.xaxis, neurons.yaxis):
        axis.set_major_formatter("{x:g}")
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path)
    parser.add_argument("--images", type=Path)
    asked = parser.parse_args()
    for table in (tapping, pallidal, jazz, drumming):
        print_table(table.__name__, table(asked.folder))
    if asked.images:
        picture(asked.folder).savefig(asked.images / "perturbations.png")
