"""Are the cells of a sheet pulled by their neighbours, or by the whole?"""

import numpy as np
from matplotlib import pyplot

import neo_oscinfer as oi

# Each of 8 × 8 cells pulls on the four beside it, and those on the left are the quickest.
positions = np.indices((8, 8)).reshape(2, -1).T
links = np.abs(positions[:, None] - positions).sum(axis=2) == 1
sheet = oi.simulate.LinearOscillators(
    64 * 0.15, 2e-4 / 64, coupling_matrix=links, frequency_mismatch=0.004
)
tissue = oi.infer_tissue(sheet.generate(300, rng=0), positions=positions, drive=False)
print(tissue.summary())

figure, axes = pyplot.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
for own, quantity in zip(axes, ("delay", "lag_sd"), strict=True):
    oi.plotting.plot_tissue(tissue, quantity=quantity, axes=own)
figure.savefig("tissue.png")
