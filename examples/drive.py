"""A paced cell: from a table of stimuli and beats to the stimulus's pull."""

from matplotlib import pyplot

import neo_oscinfer as oi

# In place of an experiment: a stimulus with a pull of 0.6, and a cell whose own period wanders.
model = oi.simulate.LinearOscillators(n_oscillators=1, drive_pull=0.6, wander=0.004)
cell, stimulus = model.generate(3000, rng=0).spiketrains
oi.write_spiketrains({"cell": cell + 0.05 * cell.units, "stimulus": stimulus}, "paced.csv")

# The analysis starts here.
result = oi.infer("paced.csv", drive="stimulus", rng=0)
print(result.summary())

figure, axes = pyplot.subplot_mosaic("aa;bc", figsize=(8, 6), layout="constrained")
oi.plotting.plot_lags(result, axes=axes["a"])
oi.plotting.plot_return_map(result, axes=axes["b"])
oi.plotting.plot_autocorrelation(result, axes=axes["c"])
figure.savefig("drive.png")
