"""A blocker in six dishes: from a sheet of files to a figure."""

from pathlib import Path

import numpy as np
import pandas as pd

import neo_oscinfer as oi

# In place of an experiment: the low dose halves the coupling, and the high one ends it.
rng, rows = np.random.default_rng(1), []
Path("recordings").mkdir(exist_ok=True)
for dish in "ABCDEF":
    coupling, noise = [0.5, 2e-4] * rng.lognormal(0, 0.25, 2)
    for drug, share in {"control": 1, "low dose": 0.5, "high dose": 0}.items():
        cells = oi.simulate.LinearOscillators(share * coupling, noise).generate(1000, rng=rng)
        oi.write_spiketrains(cells.spiketrains, file := f"recordings/{dish} {drug}.csv")
        rows.append({"file": file, "dish": dish, "drug": drug})
pd.DataFrame(rows).to_csv("design.csv", index=False)

# The analysis starts here.
design = pd.read_csv("design.csv", index_col="file")
table = oi.infer_many(list(design.index), drive=False, rng=0).join(design)
effects = oi.compare_conditions(table, condition="drug", subject="dish")
print(effects[["condition", "quantity", "ratio", "low", "high", "p_adjusted", "locked"]].round(3))
oi.write_figure(effects, "study.png")
