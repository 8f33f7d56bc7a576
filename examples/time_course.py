"""A culture falls into step over ten days. Did its coupling grow, or its noise fall?"""

import numpy as np
import quantities as pq

import neo_oscinfer as oi

# Half an hour is recorded each day. The cells' own rates are 4% apart.
junctions = np.geomspace(0.1, 2, 10)
models = [oi.simulate.PhaseOscillators(x, 0.02, frequency_mismatch=0.04) for x in junctions]
days = oi.simulate.generate_many(models, 1800, rng=0).segments
trains = [
    np.concatenate([day.spiketrains[cell].magnitude + 86_400 * n for n, day in enumerate(days)])
    for cell in (0, 1)
]

table = oi.infer_over_time(trains, window=1 * pq.day, time_unit="s", rng=0)
print(table[["t_start", "verdict", "coupling", "strength", "described_noise"]])
oi.plotting.plot_time_course(table)[0].figure.savefig("time_course.png")
oi.write_result(table, "time_course.csv", overwrite=True)
