"""NumPy's and SciPy's elementwise functions, in terms of the core's."""

import math
from functools import partial
from typing import Any

import numpy as np

from . import _core
from ._expression import UFUNCS, Expression, apply, expressions

_IN_THE_CORE = """
    add subtract multiply divide negative square sqrt power absolute floor maximum
    less less_equal equal not_equal exp expm1 log log1p logaddexp
    sin cos tan arcsin arccos arctan2 sinh cosh tanh arcsinh arccosh arctanh
    expit erf erfc ndtr ndtri log_ndtr gammaln digamma
"""


def _truth(x: Any) -> Expression:
    return apply("not_equal", x, 0.0)


def _gamma(x: Expression) -> Expression:
    negative = (x < 0) & (np.floor(x) % 2 == 1)
    return apply("where", negative, -1.0, 1.0) * apply("exp", apply("gammaln", x))


def _betaln(a: Expression, b: Expression) -> Expression:
    plain = apply("gammaln", a) + apply("gammaln", b) - apply("gammaln", a + b)
    return apply("where", (a > 0) & (b > 0), Expression(_core.log_beta(a._array, b._array)), plain)


def _logit(p: Expression) -> Expression:
    plain = apply("log", p) - apply("log1p", -p)  # cancels near one half
    return apply("where", abs(p - 0.5) < 0.25, apply("log1p", (2 * p - 1) / (1 - p)), plain)


def _minimum(a: Any, b: Any) -> Expression:
    a, b = expressions(a, b)
    return a * b if a._boolean and b._boolean else -apply("maximum", -a, -b)


def _kv(v: Any, x: Any) -> Expression:
    return apply("exp", apply("log_bessel_k", v, x))


_COMPOSED: dict[str, Any] = {
    "positive": lambda x: x,
    "reciprocal": lambda x: 1 / x,
    "float_power": lambda a, b: a**b,
    "fabs": abs,
    "cbrt": lambda x: np.sign(x) * abs(x) ** (1 / 3),
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "exp2": lambda x: np.exp(math.log(2) * x),
    "exp10": lambda x: np.exp(math.log(10) * x),
    "log2": lambda x: np.log(x) / math.log(2),
    "log10": lambda x: np.log(x) / math.log(10),
    "arctan": lambda x: np.arctan2(x, 1.0),
    "deg2rad": lambda x: x * (math.pi / 180),
    "radians": lambda x: x * (math.pi / 180),
    "rad2deg": lambda x: x * (180 / math.pi),
    "degrees": lambda x: x * (180 / math.pi),
    "ceil": lambda x: -np.floor(-x),
    "floor_divide": lambda a, b: np.floor(a / b),
    "remainder": lambda a, b: a - b * np.floor(a / b),
    "sign": lambda x: np.where(x == x, (x > 0) - (x < 0), np.nan),
    "greater": lambda a, b: b < a,
    "greater_equal": lambda a, b: b <= a,
    "isnan": lambda x: x != x,
    "isinf": lambda x: abs(x) == np.inf,
    "isfinite": lambda x: abs(x) < np.inf,
    "logical_not": lambda x: ~x,
    "logical_and": lambda a, b: _truth(a) * _truth(b),
    "logical_or": lambda a, b: np.maximum(_truth(a), _truth(b)),
    "logical_xor": lambda a, b: _truth(a) != _truth(b),
    "psi": lambda x: apply("digamma", x),
    "gamma": _gamma,
    "betaln": _betaln,
    "beta": lambda a, b: np.exp(Expression(_core.log_beta(a._array, b._array))),
    "logit": _logit,
    "log_expit": lambda x: -apply("softplus", -x),
    "xlogy": lambda x, y: apply("product", x, np.log(y)),
    "xlog1py": lambda x, y: apply("product", x, np.log1p(y)),
    "gammainc": lambda a, x: np.exp(apply("log_gamma_lower", a, x)),
    "gammaincc": lambda a, x: np.exp(apply("log_gamma_upper", a, x)),
    "betainc": lambda a, b, x: np.exp(apply("log_beta_lower", a, b, _logit(x))),
    "kv": _kv,
    "k0": lambda x: _kv(0.0, x),
    "k1": lambda x: _kv(1.0, x),
}


def _on_expressions(function: Any, *operands: Any) -> Any:
    return function(*(x.astype(float) if x._boolean else x for x in expressions(*operands)))


UFUNCS.update({name: partial(apply, name) for name in _IN_THE_CORE.split()})
UFUNCS.update({name: partial(_on_expressions, f) for name, f in _COMPOSED.items()})
UFUNCS.update({f"bitwise_{name}": UFUNCS[f"logical_{name}"] for name in ("and", "or", "xor")})
UFUNCS["minimum"] = _minimum
UFUNCS["invert"] = UFUNCS["logical_not"]
