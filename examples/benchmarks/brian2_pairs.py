"""Time an Euler step of 48 FitzHugh–Nagumo pairs in Brian2, in each mode that runs here.

Brian2 needs an older numpy, so `generators.py --brian2 PYTHON` runs this in an environment of
its own (`pip install brian2 'numpy<2.3' setuptools`). It prints the seconds for a step of a pair.
"""

import json
import sys
import tempfile
import time

import brian2 as b2

N_PAIRS, N_STEPS = 48, 400_000

# A pair is one unit with one threshold, which spares Brian2 its synapses and half its spikes.
EQUATIONS = """
dv1/dt = (v1*(v1 + 0.1)*(1 - v1) - w1 + 0.01*(v2 - v1))/second + 0.01*xi_1/second**0.5 : 1
dv2/dt = (v2*(v2 + 0.1)*(1 - v2) - w2 + 0.01*(v1 - v2))/second + 0.01*xi_2/second**0.5 : 1
dw1/dt = 0.01*(v1 - 0.5*w1)/second : 1
dw2/dt = 0.01*(v2 - 0.5*w2)/second : 1
"""


def network() -> b2.Network:
    pairs = b2.NeuronGroup(
        N_PAIRS, EQUATIONS, threshold="v1 > 0.6", refractory="v1 > 0", method="euler", dt=1 * b2.ms
    )
    pairs.v1 = pairs.v2 = 0.3
    return b2.Network(pairs, b2.SpikeMonitor(pairs))


def standalone() -> float:
    with tempfile.TemporaryDirectory() as folder:
        b2.set_device("cpp_standalone", directory=folder)
        network().run(N_STEPS * b2.ms)
        return b2.device._last_run_time  # the loop alone, without compilation


def cython() -> float:
    b2.prefs.codegen.target = "cython"
    net = network()
    net.run(10 * b2.ms)
    start = time.perf_counter()
    net.run(N_STEPS * b2.ms)
    return time.perf_counter() - start


if __name__ == "__main__":
    seconds = {}
    for mode in (cython, standalone):
        try:
            seconds[mode.__name__] = mode() / N_STEPS / N_PAIRS
        except Exception as error:
            print(f"{mode.__name__} does not run here: {error}", file=sys.stderr)
    print(json.dumps(seconds))
