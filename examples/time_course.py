"""A culture falls into step over ten days. Did its coupling grow, or its noise fall?"""

import numpy as np
import quantities as pq

import neo_oscinfer as oi

# Half an hour is recorded each day.
models = [oi.simulate.LinearOscillators(coupling) for coupling in np.geomspace(0.1, 1.2, 10)]
days = oi.simulate.generate_many(models, 1800, rng=0).segments
trains = [
    np.concatenate([day.spiketrains[cell].magnitude + 86_400 * n for n, day in enumerate(days)])
    for cell in (0, 1)
]

table = oi.infer_over_time(trains, window=1 * pq.day, time_unit="s", rng=0)
print(table[["t_start", "verdict", "coupling", "noise", "lag_sd"]])
oi.plotting.plot_time_course(table)[0].figure.savefig("time_course.png")
oi.write_result(table, "time_course.csv", overwrite=True)
