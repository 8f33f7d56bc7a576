"""Two cells that are too weakly joined to lock. How does each answer the other?"""

import neo_oscinfer as oi

# The first cell is 6% faster, and pulls on the second three times as hard as the reverse.
model = oi.simulate.PhaseOscillators(
    0.4, 0.03, frequency_mismatch=0.06, coupling_matrix=[[0, 0.5], [1.5, 0]]
)
result = oi.infer_coupling_function(model.generate(2000, rng=0))

print(result.summary())
oi.plotting.plot_coupling_function(result).figure.savefig("coupling_function.png")
