"""Clock cells under a camera: from a table of traces to their coupling."""

import numpy as np
import pandas as pd
from matplotlib import pyplot

import neo_oscinfer as oi

# In place of an experiment: 150 cells with a coupling of 0.5, filmed once an hour for ten days.
rng, hours = np.random.default_rng(0), np.arange(24.0, 264.0)
model = oi.simulate.LinearOscillators(0.5, 0.4 / 150, n_oscillators=150, period=24, time_unit="h")
film = {"time (h)": hours}
for number, train in enumerate(model.generate(14, rng=rng).spiketrains):
    days = np.interp(hours, train.rescale("h").magnitude + rng.normal(-24, 1), range(14))
    light = np.sin(2 * np.pi * days) * (number % 50 > 0)  # three regions hold no cell
    film[f"ROI {number}"] = 2 + light + rng.normal(0, 0.05, len(hours))
pd.DataFrame(film).round(3).to_csv("film.csv", index=False)

# The analysis starts here.
events = oi.detect_events("film.csv")
result = oi.infer(events, drive=False, rng=0)
print(result.summary())

figure, axes = pyplot.subplot_mosaic("aa;bc", figsize=(8, 6), layout="constrained")
oi.plotting.plot_events("film.csv", events, axes=axes["a"])
oi.plotting.plot_lags(result, axes=axes["b"])
oi.plotting.plot_variances(result, axes=axes["c"])
figure.savefig("population.png")
