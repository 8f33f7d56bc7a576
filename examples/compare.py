"""Two pairs of cells are equally synchronous. Is their coupling the same?"""

from matplotlib import pyplot

import neo_oscinfer as oi

models = {
    "pair A": oi.simulate.FitzHughNagumo(0.01, 1e-5, time_unit="ms"),
    "pair B": oi.simulate.FitzHughNagumo(0.02, 2e-5, time_unit="ms"),
}
recordings = oi.simulate.generate_many(models.values(), 5000, rng=0).segments
results = {name: oi.infer(pair, rng=0) for name, pair in zip(models, recordings, strict=True)}
print(oi.compare(*results.values()).summary())

figure, axes = pyplot.subplot_mosaic("ap;bp", figsize=(9, 3.6), layout="constrained")
for key, (name, result) in zip("ab", results.items(), strict=True):
    oi.plotting.plot_lags(result, axes=axes[key]).set(title=name, ylim=(-5, 5))
    axes[key].get_legend().remove()
oi.plotting.plot_plane(results, axes=axes["p"])
figure.savefig("compare.png")
