"""How probable the spike times are under a model, as a deviance: −2 log likelihood."""

from neo_oscinfer.likelihood.alike import AlikeLikelihood
from neo_oscinfer.likelihood.general import GeneralLikelihood
from neo_oscinfer.likelihood.objective import Likelihood
from neo_oscinfer.likelihood.observations import Observations
from neo_oscinfer.model.oscillators import Model


def likelihood_of(model: Model, observations: Observations) -> Likelihood:
    """The quickest engine that can take the model."""
    engine = AlikeLikelihood if model.alike else GeneralLikelihood
    return engine(model, observations)
