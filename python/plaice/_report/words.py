"""Each model in words. The text holds for every option; the report lists those in force."""

from typing import Any

import numpy as np

from .._fit import Fit
from .._stored_classes import stored_name
from .markup import Markup, bullets, joined, paragraph, tag

_ATTAINED = (
    "A fish's length is the sum of its yearly growth. Each year adds the usual `increment` for its "
    "age and a `year_effect` that all fish share; `size_at_age` is the length after average years. "
    "Year effects are normal with the standard deviation `sd_year`. A fish of age p also has its "
    "own error, of variance p times the square of `sd` (Lendway 2012)."
)
_CURVE = (
    "Recruits scatter lognormally, with `sd` on the log scale, about a curve in the spawners. "
    "`alpha` is its slope at the origin, and `rmax` the largest median recruitment."
)
_TRANSFER = (
    "Each site's yearly response is its `intercept` plus a weighted sum of the daily covariate, "
    "with normal errors that may be correlated between sites (Hansen 2006). Any `scale` multiplies "
    "that sum and a `slope`."
)
_INCREMENT = (
    "The length at recapture is predicted from the length at release and the time at liberty, by "
    "the von Bertalanffy curve with the asymptote `linf` and the rate `k`."
)

#: A title and a description for each ready-made model.
_WORDS = {
    "growth.length_at_age": (
        "Length at age",
        "Lengths scatter normally, with the standard deviation `sd`, about a curve in age. `linf` "
        "is the length that it approaches, `k` how quickly, and `t0` places it along the ages.",
    ),
    "growth.size_attained": ("Growth by age and by year", _ATTAINED),
    "growth.size_attained_means": (
        "Growth by age and by year",
        f"{_ATTAINED} The data are summaries of each class of age and year.",
    ),
    "growth.increments": (
        "Growth increments",
        "The width of an annulus is the usual `increment` for its age, plus a `year_effect` for "
        "the year of growth, any `fish_effect`, and a normal error with the standard deviation "
        "`sd` (Weisberg 1993; Weisberg, Spangler and Richmond 2010).",
    ),
    "growth.chronology": (
        "Growth chronology",
        "The effect of age is taken out of each increment, and the rest is averaged by year. An "
        "ordinary year has an `index` of 1 by a regional curve, and of 0 by Pereira's method. The "
        "errors take the curves as known and the rings as independent.",
    ),
    "growth.tag_recapture": (
        "Growth from tags",
        "The lengths at release and at recapture lie on each fish's own growth curve, apart from "
        "measurement errors with the standard deviation `sd`. Its `age` at release is unknown, and "
        "fish differ in their asymptote `linf` or their rate `k`. Both unknowns are integrated "
        "out, and are given for each fish as posterior means. Age counts from length zero "
        "(Laslett, Eveson and Polacheck 2002).",
    ),
    "growth.fabens": (
        "Growth from tags, by Fabens' method",
        f"{_INCREMENT} The errors are normal, with the standard deviation `sd`. The method is "
        "biased if fish differ, or if release lengths have errors (Fabens 1965).",
    ),
    "growth.james": (
        "Growth from tags, by James's method",
        f"{_INCREMENT} The estimates make the errors sum to zero, and unrelated to the time at "
        "liberty. They have sandwich standard errors (James 1991).",
    ),
    "meta.pool": (
        "Meta-analysis",
        "Each study's effect is normal about its true effect, with the variance given. The true "
        "effects are normal, with the standard deviation `tau`, about a `mean` or a regression "
        "with the coefficients `beta`. `study_effect` has their shrunken estimates.",
    ),
    "meta.odds_ratios": (
        "Meta-analysis of 2 \N{MULTIPLICATION SIGN} 2 tables",
        "Each table has its exact likelihood given its margins. The studies' true log odds ratios, "
        "`study_effect`, are normal about `mean` with the standard deviation `tau`.",
    ),
    "meta.combine_likelihoods": (
        "Combined likelihoods",
        "The distribution of a parameter over studies is estimated from their likelihoods by "
        "Efron's empirical Bayes method (Barrowman 2000). Its `mean` and standard deviation `tau` "
        "have jackknife errors, and `study_effect` has each study's posterior mean.",
    ),
    "meta.repeated_measures": (
        "Repeated measures",
        "The response is linear in terms with the shared coefficients `beta`, and in terms with a "
        "normal `effect` for each study, whose standard deviation is `sd_effect`. Any `study_beta` "
        "is free in each study. The errors have the scale `sd` (Barrowman 2000).",
    ),
    "recruitment.stock_recruit": ("Stock and recruitment", _CURVE),
    "recruitment.multi_stock": (
        "Recruitment of many stocks",
        f"{_CURVE} Their logs are normal over stocks, with the means `log_alpha` and `log_rmax`, "
        "so a stock with few data borrows from the others (Barrowman 2000).",
    ),
    "recruitment.multi_stock_ricker": (
        "Ricker curves of many stocks",
        "Recruits scatter lognormally about alpha S exp(-b S), for S spawners. Log alpha is normal "
        "over stocks, with the mean `log_alpha`, and each stock has a free b, its "
        "`density_dependence`.",
    ),
    "transfer.penalized": (
        "Transfer function",
        f"{_TRANSFER} The `weights` are the same at all sites, and a penalty keeps them smooth.",
    ),
    "transfer.mixed": (
        "Transfer function that varies by site",
        f"{_TRANSFER} The `site_weights` are normal about smooth mean `weights`.",
    ),
    "transfer.almon": (
        "Transfer function with polynomial weights",
        f"{_TRANSFER} The `weights` are a polynomial in the day.",
    ),
    "transfer.geometric": (
        "Transfer function with geometric weights",
        f"{_TRANSFER} The `weights` fade by the factor `decay` for each day before the last.",
    ),
    "statespace.random_walk": (
        "Random walk",
        "An unseen `level` moves from `start` by normal steps with the standard deviation "
        "`sd_level`. It is observed with normal errors whose standard deviation is `sd`.",
    ),
    "statespace.surplus_production": (
        "Surplus production",
        "The `biomass` grows at the intrinsic rate `r` towards the capacity `k`, where it starts, "
        "and loses the catch. Each index is `q` times the biomass. Both equations have lognormal "
        "errors, with `sd_process` and `sd_index`. `msy` is the maximum sustainable yield, taken "
        "from the biomass `bmsy` at the rate `fmsy`.",
    ),
    "statespace.assess": (
        "Age-structured stock assessment",
        "Numbers and fishing mortality at age are unseen states. Cohorts decline by fishing and "
        "natural mortality, and log fishing mortality is a random walk. Catches and survey indices "
        "observe them with lognormal errors (Nielsen and Berg 2014). `ssb` is the spawning "
        "biomass, `fbar` the mean fishing mortality, and `recruits` the number at the first age.",
    ),
}
_ROLES = {
    "Parameters, which are estimated unless fixed": ("parameter", "correlation"),
    "Random effects, which are integrated out": ("effect",),
    "Observations": ("observation",),
    "Derived quantities": ("report",),
}


def title_of(result: Any) -> str:
    return _WORDS.get(_function(result), ("Fitted model",))[0]


def model_section(result: Any) -> Markup:
    if _function(result) not in _WORDS:
        return _declared(result) if isinstance(result, Fit) else paragraph(type(result).__name__)
    given = vars(result).get("_call", {}).get("settings", {})
    settings = [tag("code", f"{name}={text}") for name, text in given.items()]
    listed = [part for setting in settings for part in (", ", setting)][1:]
    lead = "Settings of the first fit: " if "_refitted" in vars(result) else "Settings: "
    words = paragraph(_WORDS[_function(result)][1])
    return joined([words, tag("p", lead, *listed, ".") if listed else ""])


def _function(result: Any) -> str:
    """A result that kept no call may be known by its class's name."""
    if "_call" in vars(result):
        return result._call["function"]
    return stored_name(type(result)) or ""


def _declared(fit: Any) -> Markup:
    items = []
    for meaning, roles in _ROLES.items():
        parts: list[str] = []
        for name, entry in fit._catalogue.with_role(*roles).items():
            if not name.startswith("_"):
                count = f" ({np.prod(entry.shape):,} values)" if np.prod(entry.shape) > 1 else ""
                parts += [", ", joined([tag("code", name), count])]
        if parts:
            items.append(joined([f"{meaning}: ", *parts[1:], "."]))
    return joined(
        [paragraph("The model is stated in code, with these quantities."), bullets(items)]
    )
