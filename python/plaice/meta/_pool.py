"""Pooling effects of known variance (Barrowman 2000, 1.4 and 4.2)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.special import chdtrc

from .._arguments import Floats, as_numbers, one_of
from .._calls import recorded
from .._distributions import Normal
from .._errors import DataError, ModelError
from .._fit import Fit
from .._formula import design_for, design_matrix, require_independent
from .._intervals import wald_limits
from .._model import ByName, Model
from .._options import by_name, true_or_false
from .._summary import prediction_table
from .._table import read_table
from ._forest import forest_plot
from ._tables import study_labels

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_METHODS = ("fixed", "dersimonian_laird", "ml", "reml")


@recorded
def pool(
    data: Any,
    *,
    effect: str,
    variance: str,
    method: str = "reml",
    moderators: str | None = None,
    known_tau: bool = False,
    study: str | None = None,
    start: ByName = None,
    fix: ByName = None,
) -> PoolFit:
    """Pool one effect from each study; estimates `mean` (or `beta`), `tau` and `study_effect`.

    An effect is normal, with the given variance, about its study's true effect. Those are normal,
    with sd `tau`, about `mean`, or about a regression on `moderators`, a formula's right side.
    `method` is "fixed" (tau = 0), "dersimonian_laird", "ml" or "reml". The errors of the last two
    include the uncertainty of `tau`, unless `known_tau`. `study` is a column of labels.
    """
    one_of("method", method, _METHODS)
    true_or_false("known_tau", known_tau)
    table = read_table(data)
    effects, variances = table.numbers(effect), table.positive(variance)
    labels = study_labels(table, study)
    design, names, recipe = np.ones((len(table), 1)), ["mean"], None
    if moderators is not None:
        design, names, recipe = design_matrix(table, moderators, intercept=True, what="moderators")
        require_independent(design, names, "moderators")
    held = by_name("fix", fix)
    if method in ("fixed", "dersimonian_laird") and "tau" in held:
        raise ModelError(f'method="{method}" sets tau itself. To fix it, use "ml" or "reml".')
    if method != "fixed" and "tau" not in held and len(table) <= len(names):
        raise DataError(
            f"Estimating tau needs more than {len(names)} studies, but there are {len(table)}."
        )
    if method == "fixed":
        held["tau"] = 0.0
    elif method == "dersimonian_laird":
        held["tau"] = _moment_tau(design, effects, variances)

    m = Model()
    first_tau = _likeliest_tau(design, effects, variances, method == "reml")
    first_beta = _weighted_fit(design, effects, variances + first_tau**2)[0]
    if moderators is None:
        fitted = m.param("mean", first_beta[0])
    else:
        fitted = design @ m.param("beta", first_beta, labels=names)
    tau = m.param("tau", first_tau, lower=0)
    deviation = m.random("_deviation", len(table))
    m.prior(deviation, Normal(0, 1))
    true_effect = fitted + tau * deviation
    sd = np.sqrt(m.data("variance", variances))
    m.observe("effect", Normal(true_effect, sd), effects, labels=labels)
    m.report("study_effect", true_effect, labels=labels)
    reml = ["mean" if moderators is None else "beta"] if method == "reml" else None
    return m.fit(start=start, fix=held, reml=reml)._as(
        PoolFit, _method=method, _known_tau=bool(known_tau), _design=design, _recipe=recipe
    )


def _weighted_fit(design: Floats, effects: Floats, variances: Floats) -> tuple[Floats, float, Any]:
    """The coefficients, the weighted residual sum of squares, and the weighted design's QR."""
    scale = np.sqrt(variances)
    q, r = np.linalg.qr(design / scale[:, None])
    beta = np.linalg.solve(r, q.T @ (effects / scale))
    return beta, float(np.sum((effects - design @ beta) ** 2 / variances)), (q, r)


def _moment_tau(design: Floats, effects: Floats, variances: Floats) -> float:
    """From E[Q] = df + tau^2 sum((1 - leverage) / variance)."""
    _, squares, (q, _) = _weighted_fit(design, effects, variances)
    excess = squares - (design.shape[0] - design.shape[1])
    return float(np.sqrt(max(excess, 0) / np.sum((1 - (q * q).sum(axis=1)) / variances)))


def _likeliest_tau(design: Floats, effects: Floats, variances: Floats, reml: bool) -> float:
    """The best of a wide grid, since the likelihood of tau may have two peaks."""

    def deviance(tau: float) -> float:
        _, squares, (_, r) = _weighted_fit(design, effects, variances + tau**2)
        restriction = 2 * np.log(np.abs(r.diagonal())).sum() if reml else 0
        return squares + np.log(variances + tau**2).sum() + restriction

    least = np.sqrt(variances.min())
    return float(min(np.geomspace(least / 20, least + 2 * np.ptp(effects), 50), key=deviance))


def new_effect_interval(fit: Fit, fitted: Any, level: float) -> Floats:
    """Where a new study's true effect lies: fitted +- z sqrt(tau^2 + se^2)."""
    return wald_limits(fit.estimate(fitted), np.hypot(fit.estimate("tau"), fit.se(fitted)), level)


class PoolFit(Fit):
    """A pooled fit, with its heterogeneity statistics, predictions and forest plot."""

    _method: str
    _known_tau: bool
    _design: Floats
    _recipe: dict[str, Any] | None

    @property
    def _estimator(self) -> str:
        return "DerSimonian-Laird" if self._method == "dersimonian_laird" else super()._estimator

    def _observed(self, effects: Floats, variances: Floats) -> tuple[Floats, Floats, Floats]:
        """Without any effects that a refit has made missing."""
        seen = ~np.isnan(effects)
        return self._design[seen], effects[seen], variances[seen]

    @property
    def q(self) -> float:
        """Cochran's statistic: the weighted residual sum of squares at tau = 0."""
        return _weighted_fit(*self._observed(self.estimate("effect"), self.estimate("variance")))[1]

    @property
    def q_df(self) -> int:
        return int(np.isfinite(self.estimate("effect")).sum()) - self._design.shape[1]

    @property
    def q_p_value(self) -> float:
        """Of the hypothesis that tau is 0."""
        return float(chdtrc(self.q_df, self.q)) if self.q_df else np.nan

    @property
    def i_squared(self) -> float:
        """The share of the variation that is between studies: 1 - q_df / q, and at least 0."""
        return 1 - self.q_df / max(self.q, self.q_df) if self.q_df else np.nan

    def _for_errors(self, name: Any) -> Fit:
        plain = self._plain()
        if not self._known_tau or (isinstance(name, str) and name == "tau"):
            return plain
        return plain.refit(fix={"tau": self.estimate("tau")})

    def se(self, name: Any, **options: Any) -> Any:
        if self._method == "dersimonian_laird" and isinstance(name, str) and name == "tau":
            return np.nan  # estimated, though the likelihood holds it fixed
        return self._for_errors(name).se(name, **options)

    def cov(self, *names: Any, **options: Any) -> Floats:
        return self._for_errors(names[0] if len(names) == 1 else None).cov(*names, **options)

    def confint(self, name: Any, **options: Any) -> Floats:
        if self._method == "dersimonian_laird" and isinstance(name, str) and name == "tau":
            return np.full(2, np.nan)
        if options.get("method") == "bootstrap":
            self._require_likelihood()
            return super().confint(name, **options)
        return self._for_errors(name).confint(name, **options)

    def _require_likelihood(self) -> None:
        if self._method == "dersimonian_laird":
            raise ModelError('A bootstrap would hold this tau fixed. Use method="reml" or "ml".')

    def bootstrap(self, *args: Any, **options: Any) -> Any:
        self._require_likelihood()
        return super().bootstrap(*args, **options)

    def refit(
        self, data: Mapping[str, Any] | None = None, *, start: ByName = None, fix: ByName = None
    ) -> Self:
        """As for any fit; the observations are named "effect" and "variance"."""
        if self._method == "dersimonian_laird" and data:
            self._catalogue.data(data)  # checks names and shapes
            new = (as_numbers(n, data.get(n, self.estimate(n))) for n in ("effect", "variance"))
            fix = {"tau": _moment_tau(*self._observed(*new)), **by_name("fix", fix)}
        return super().refit(data, start=start, fix=fix)

    def _fitted(self, data: Any) -> Any:
        if self._recipe is None:
            return self["mean"] if data is None else self["mean"] * np.ones(len(read_table(data)))
        design = self._design if data is None else design_for(self._recipe, read_table(data))
        return design @ self["beta"]

    def predict(self, data: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """The mean effect at the moderators in `data`; by default at the studies' own."""
        return prediction_table(self, self._fitted(data), level=level)

    def prediction_interval(self, data: Any = None, *, level: float = 0.95) -> Floats:
        """Limits for the true effect of a new study, at the same places as `predict`."""
        return new_effect_interval(self, self._fitted(data), level)

    def plot(self) -> Figure:
        """A forest plot."""
        summaries = {}
        if self._recipe is None:
            summaries["Mean"] = np.r_[self.estimate("mean"), self.confint("mean")]
            if self._method != "fixed":
                summaries["A new study"] = np.r_[self.estimate("mean"), self.prediction_interval()]
        return forest_plot(
            self.labels("effect").tolist(),
            self.estimate("effect"),
            np.sqrt(self.estimate("variance")),
            self.estimate("study_effect"),
            summaries,
        )
