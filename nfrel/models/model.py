"""The contract for a model, and how one is looked up and run."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Self, cast

import numpy as np

from nfrel.data.history import FailureHistory
from nfrel.errors import FitError, InputError, describe, unknown_name
from nfrel.fitting.options import FitOptions
from nfrel.models.fit import Fit
from nfrel.registry import Catalogue


class Model:
    """A stateless recipe for a fit. Subclasses set the attributes and write `fit`.

    Attributes:
        name: How users ask for the model.
        family: "nhpp", "skk", "neuro-fuzzy", "baseline", "ensemble", or a plugin's own.
        description: One line for listings.
        aliases: Other names.
        settings: Choices that are not fitted, with their defaults; see `configured`.
        parameter_names: The parameters that users may fix or bound.
        fit_type: The `Fit` subclass that `fit` returns, which loading a saved fit needs.
        in_ensemble: Whether the default ensemble counts the model among its members.
    """

    name: str = ""
    family: str = ""
    description: str = ""
    aliases: tuple[str, ...] = ()
    settings: Mapping[str, Any] = {}
    parameter_names: tuple[str, ...] = ()
    fit_type: type[Fit] = Fit
    in_ensemble: bool = False
    _configured_from: Model | None = None

    def fit(self, history: FailureHistory, options: FitOptions) -> Fit:
        """Fit the model, or raise `FitError` with the reason why it cannot be done."""
        raise NotImplementedError(f"{type(self).__name__} must define fit(history, options)")

    def configured(self, name: str | None = None, **settings: Any) -> Self:
        """A copy with other settings. Give it a name to rank it beside the original."""
        for setting in settings:
            if not self.settings:
                raise InputError(f"The model {self.name} has no settings, so no {setting!r}.")
            if setting not in self.settings:
                raise unknown_name(f"{self.name} setting", setting, self.settings)
        model = copy.copy(self)
        model._configured_from = self.original
        model.name, model.aliases = name or self.name, ()
        model.settings = {**self.settings, **settings}
        return model

    @property
    def original(self) -> Model:
        """The model as it was defined, before any `configured`."""
        return self._configured_from or self

    def __copy__(self) -> Self:
        model = object.__new__(type(self))
        model.__dict__.update(self.__dict__)
        return model

    def __reduce_ex__(self, protocol: Any) -> Any:
        # A plugin's model travels to another process by name, so even a lambda may define it.
        if MODELS.contents.items.get(self.name) is self:
            return get_model, (self.name,)
        if self._configured_from is not None:
            return _configure, (self.original, self.name, self.settings)
        return super().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"


MODELS = Catalogue("model", "nfrel_models", Model)


def _configure(model: Model, name: str, settings: Mapping[str, Any]) -> Model:
    return model.configured(name, **settings)


def get_model(model: str | Model, /, name: str | None = None, **settings: Any) -> Any:
    """The model of that name or alias, with other settings or another name if any are given."""
    found = MODELS.get(model)
    if not found.name:
        raise InputError(f"The model {type(found).__name__} needs a name.")
    return found.configured(name, **settings) if name or settings else found


def get_models(models: str | Model | Iterable[str | Model]) -> list[Model]:
    """The models that names, families and models stand for. A model's name wins over a family's."""
    found: list[Model] = []
    is_several = isinstance(models, Iterable) and not isinstance(models, str)
    for wanted in cast(Iterable[str | Model], models if is_several else [models]):
        family = [model for model in MODELS.all() if model.family == wanted]
        is_family = family and isinstance(wanted, str) and wanted not in MODELS
        found += family if is_family else [get_model(wanted)]
    return list(dict.fromkeys(found))


def attempt(model: Model, history: FailureHistory, options: FitOptions) -> Fit:
    """Fit a model. Whatever goes wrong inside it gives a failed fit with the reason."""

    def run() -> Fit:
        how: dict[str, Any] = {"method": options.method, "per_interval": options.per_interval}
        try:
            fit = model.fit(history, options)
            if not isinstance(fit, Fit):
                raise FitError(f"its fit method returned {type(fit).__name__}, not an nfrel.Fit")
            if fit.model is not model:
                raise FitError(f"its fit method returned a fit of another model, {fit.name}")
            if fit.status == "failed":
                raise FitError(fit.reason or "it gave no reason")
            _check_sound(fit, history)
            return replace(fit, **how)
        except (Exception, SystemExit) as error:
            return Fit(model=model, history=history, status="failed", reason=describe(error), **how)

    return options.once((model, history), run)


def _check_sound(fit: Fit, history: FailureHistory) -> None:
    if any(math.isnan(value) for value in (*fit.params.values(), fit.n_params)):
        raise FitError("a fitted parameter is not a number")
    if not np.isfinite(fit.mean(np.linspace(0, history.end, 9))).all():
        raise FitError("the fitted curve is not finite over the history")
    ahead = fit.mean(history.end * np.array([1, 1.01, 1.1, 1.5, 2]))
    if np.isnan(ahead).any():
        raise FitError("the fitted curve is not a number beyond the history")
    # A fall would be taken for a future without failures.
    if (ahead[1:] < ahead[:-1] * (1 - 1e-6) - 1e-3).any():
        raise FitError("the fitted curve falls beyond the history")
