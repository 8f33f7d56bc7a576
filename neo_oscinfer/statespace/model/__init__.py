"""What is assumed of the oscillators: a linear Gaussian state-space model, made of components.

    x[k+1] = T·x[k] + disturbance          the state in cycle k
    t_i[k] = Z_i·x[k] + timing error       the spike of train i

Each component declares its parameters and states, and writes its own entries of T and of the
variances. The filters, the spectrum, V_m and the expected precision are all derived from those.
"""

from neo_oscinfer.statespace.model.components import (
    CommonRhythm,
    Delays,
    Drift,
    Jitter,
    UniformCoupling,
)
from neo_oscinfer.statespace.model.oscillators import Model

# What `infer` fits first.
STANDARD = Model(CommonRhythm(), Drift(), UniformCoupling(), Delays(), Jitter())
