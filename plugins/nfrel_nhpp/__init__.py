"""The plugin that supplies the NHPP growth models."""

import nfrel
from nfrel_nhpp import classic, distributions, environment, imperfect

MODELS = {
    model.name: model
    for module in (classic, distributions, imperfect, environment)
    for model in module.MODELS
}


@nfrel.hookimpl
def nfrel_models() -> list[nfrel.NHPPModel]:
    return list(MODELS.values())
