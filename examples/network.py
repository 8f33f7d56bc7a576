"""Who leads in a pair, and who pulls on whom in a chain?"""

import numpy as np

import neo_oscinfer as oi

# [i, j] weighs the pull of j on i: cell 0 pulls on cell 1, and feels nothing back.
pair = oi.simulate.FitzHughNagumo(0.02, 1e-5, coupling_matrix=[[0, 0], [1, 0]], time_unit="ms")
print(oi.infer_network(pair.generate(5000, rng=0)).summary())

# Each of five pulls hard on the next, and weakly on the one before.
weights = np.eye(5, k=-1) + 0.4 * np.eye(5, k=1)
chain = oi.simulate.LinearOscillators(2.0, 5e-5, coupling_matrix=weights)
trains = oi.add_faults(chain.generate(5000, rng=0), missed=0.02, rng=0)
network = oi.infer_network(trains)
print(network.coupling.value.round(2))
oi.plotting.plot_network(network).figure.savefig("network.png")
