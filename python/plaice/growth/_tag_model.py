"""The tag-recapture model, for each choice of curve, ages and errors."""

import numbers
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arguments import one_of
from .._distributions import Normal
from .._errors import ModelError
from .._model import Model
from ._tag_ages import AGE_PARAMETERS
from ._tag_curves import CURVES
from ._tag_data import Tags
from ._tag_integrals import state_exact_lengths, state_random_ages, state_summed_ages
from ._tag_lengths import Growth
from ._tag_start import release_ages


class Rule(NamedTuple):
    """How to integrate over age: the engine's Gauss-Hermite nodes, or else trapezoid nodes."""

    quadrature: int | None = None
    trapezoid: int = 0


@dataclass(frozen=True)
class Form:
    curve: str
    ages: str
    errors: str
    random: str
    max_beta: float
    has_measurer: bool

    def __post_init__(self) -> None:
        one_of("curve", self.curve, list(CURVES))
        one_of("age_distribution", self.ages, list(AGE_PARAMETERS))
        one_of("errors", self.errors, ["independent", "correlated", "none"])
        one_of("random", self.random, ["linf", "k"])
        if not isinstance(self.max_beta, numbers.Real) or not float(self.max_beta) > 0:
            raise ModelError(f"max_beta must be a positive number, not {self.max_beta!r}.")
        if self.errors == "none" and self.has_measurer:
            raise ModelError("Lengths without error cannot have a measurer's extra error.")
        plain = self.errors != "none" and self.ages != "normal_mixture"
        if self.random == "k" and not (plain and "k" in CURVES[self.curve].parameters):
            raise ModelError(
                'random="k" needs a curve with one k, lognormal or gamma ages, and measurement '
                "error."
            )

    @property
    def parameters(self) -> list[str]:
        names = ["linf_mean", "linf_sd", *CURVES[self.curve].parameters]
        if self.random == "k":
            names[:3] = ["linf", "k_meanlog", "k_sdlog"]
        names += ["sd"] + ["sd_extra"] * self.has_measurer + ["rho"] * (self.errors == "correlated")
        return [*names, *AGE_PARAMETERS[self.ages]]

    def bounds(self, name: str, typical_age: float, typical_length: float) -> dict[str, Any]:
        # A narrower spread would be lost to rounding, and give a false optimum.
        lower = {"age_sdlog": 1e-4, "k_sdlog": 1e-4, "age_sd": 1e-3 * typical_age}
        lower["sd"] = 0 if self.errors == "none" else 1e-7 * typical_length
        lower |= {"k_meanlog": -np.inf, "age_meanlog": -np.inf, "rho": -1}
        upper = {"beta": self.max_beta, "rho": 1, "age_share": 1, "age_shape": 1e6}
        upper |= dict.fromkeys(["age_mean1", "age_mean2"], 100 * typical_age)
        return {"lower": lower.get(name, 0), "upper": upper.get(name)}


def tag_model(form: Form, tags: Tags, guess: dict[str, float], rule: Rule) -> Model:
    """The model, with `guess` as its start."""
    ages = release_ages(tags, form.curve, guess)
    scales = ages.mean(), tags.recapture.mean()

    m = Model()
    p = {n: m.param(n, guess[n], **form.bounds(n, *scales)) for n in form.parameters}
    if form.random == "k":
        log_k = m.random("log_k", len(ages), start=guess["k_meanlog"])
        m.prior(log_k, Normal(p["k_meanlog"], p["k_sdlog"]))
        p["k"] = np.exp(log_k)
        m.report("k", p["k"])
    variance = p["sd"] ** 2
    extra = 0 if tags.measurer is None else m.data("measurer", tags.measurer) * p["sd_extra"] ** 2
    growth = Growth(
        CURVES[form.curve],
        p,
        linf_mean=p["linf" if form.random == "k" else "linf_mean"],
        linf_sd=p.get("linf_sd", 0.0),
        time=m.data("time", tags.time),
        release_variance=variance,
        recapture_variance=variance + extra,
        error_covariance=p["rho"] * variance if "rho" in p else 0.0,
    )
    if form.errors == "none":
        state_exact_lengths(m, growth, form.ages, tags, ages)
    elif rule.trapezoid:
        state_summed_ages(m, growth, form.ages, tags, ages, rule.trapezoid)
    else:
        state_random_ages(m, growth, form.ages, tags, ages)
    return m
