"""How probable the spike times are under a model, as a deviance: −2 log likelihood."""

from neo_oscinfer.statespace.engines.alike import AlikeLikelihood
from neo_oscinfer.statespace.engines.general import GeneralLikelihood
from neo_oscinfer.statespace.engines.objective import Likelihood
from neo_oscinfer.statespace.engines.observations import Observations
from neo_oscinfer.statespace.model.oscillators import Model


def likelihood_of(model: Model, observations: Observations) -> Likelihood:
    """The quickest engine that can take the model."""
    engine = AlikeLikelihood if model.alike else GeneralLikelihood
    return engine(model, observations)
