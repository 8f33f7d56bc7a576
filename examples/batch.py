"""Many files to one table, on a Dask cluster. Needs the extra "dask"."""

from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster

import neo_oscinfer as oi

if __name__ == "__main__":  # worker processes import this file
    Path("recordings").mkdir(exist_ok=True)
    for seed in range(12):
        left, right = oi.simulate.LinearOscillators().generate(1000, rng=seed).spiketrains
        np.savez(f"recordings/dish-{seed:02}.npz", left_s=left, right_s=right)
    files = {path.stem: path.absolute() for path in sorted(Path("recordings").glob("*.npz"))}

    # For a cluster that is running already, give Client its scheduler's address.
    local = LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with local, Client(local) as client:
        table = oi.infer_many(files, executor=client, output="batch.csv", rng=0)
    print(table[["verdict", "coupling", "noise"]])
