"""How probable the spike times are under a model, as a deviance: −2 log likelihood."""

from typing import Any

import numpy as np

from neo_oscinfer.statespace.engines.alike import AlikeLikelihood
from neo_oscinfer.statespace.engines.general import GeneralLikelihood
from neo_oscinfer.statespace.engines.many_series import ManySeries, SeriesLikelihood
from neo_oscinfer.statespace.engines.objective import Likelihood
from neo_oscinfer.statespace.engines.observations import Observations
from neo_oscinfer.statespace.model.oscillators import Model


def likelihood_of(model: Model, observations: Observations | ManySeries) -> Likelihood[Any]:
    """The quickest engine that can take the model and the observations."""
    if isinstance(observations, ManySeries):
        return SeriesLikelihood(model, observations)
    inputs = observations.grid.inputs
    if model.has_input and (inputs is None or not np.isfinite(inputs).all()):
        raise ValueError("A driven model needs the drive's time in every cycle of the grid.")
    engine = AlikeLikelihood if model.alike else GeneralLikelihood
    return engine(model, observations, observations.longest)
