"""Which of 65 units beat together?"""

import numpy as np
import quantities as pq

import neo_oscinfer as oi

linear = oi.simulate.LinearOscillators
groups = [linear(0.5, n_oscillators=2, period=0.8), linear(0.8, 1e-4, n_oscillators=3)]
loners = [linear(n_oscillators=1, period=period) for period in np.linspace(0.6, 1.2, 20)]
segments = oi.simulate.generate_many(groups + loners, 1500, rng=0).segments
trains = [train.times for segment in segments for train in segment.spiketrains]
rng = np.random.default_rng(0)
trains += [rng.exponential(mean, 3000).cumsum() * pq.s for mean in rng.uniform(0.1, 1, 40)]

table = oi.scan(trains, rng=0)
print(table[["units", "verdict", "coupling", "coupling_low", "coupling_high"]])
oi.plotting.plot_scan(table).figure.savefig("scan.png")

# A row's ids lead to the whole result.
print(oi.infer(trains, unit_ids=table["units"][0], rng=0).summary())
