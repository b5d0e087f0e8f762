"""The growth workload beside a jitted JAX version whose block structure is written by hand."""

import sys
import time

import numpy as np
import plaice as pl
import workloads
from scipy.optimize import minimize

try:
    import jax
    import jax.numpy as jnp
except ImportError:
    print("JAX is not installed, so this benchmark is skipped.")
    sys.exit()

jax.config.update("jax_enable_x64", True)
HALF_LOG_2PI = 0.5 * np.log(2 * np.pi)


def joint(effects, x, age, y):
    """One fish's negative log density."""
    mean = jnp.exp(x[0] + effects[0]) * (1 - jnp.exp(-jnp.exp(x[1] + effects[1]) * (age - x[2])))
    prior = 0.5 * (effects * jnp.exp(-x[3:5])) ** 2 + x[3:5] + HALF_LOG_2PI
    return prior.sum() + (0.5 * ((y - mean) * jnp.exp(-x[5])) ** 2 + x[5] + HALF_LOG_2PI).sum()


def newton_step(effects, x, age, y):
    """Damped where the 2 x 2 Hessian is not positive definite, and at most 0.3 long."""
    g, h = jax.grad(joint)(effects, x, age, y), jax.hessian(joint)(effects, x, age, y)
    least = (h[0, 0] + h[1, 1]) / 2 - jnp.hypot((h[0, 0] - h[1, 1]) / 2, h[0, 1])
    h = h + jnp.where(least > 0, 0, 1 - 2 * least) * jnp.eye(2)
    step = jnp.array([h[1, 1] * g[0] - h[0, 1] * g[1], h[0, 0] * g[1] - h[0, 1] * g[0]])
    step = step / (h[0, 0] * h[1, 1] - h[0, 1] ** 2)
    return effects - step / jnp.maximum(1, jnp.abs(step).max() / 0.3)


def laplace(mode, x, age, y):
    """One more Newton step from the mode carries its derivative in the parameters."""
    effects = newton_step(mode, x, age, y)
    h = jax.hessian(joint)(effects, x, age, y)
    log_determinant = jnp.log(h[0, 0] * h[1, 1] - h[0, 1] ** 2)
    return joint(effects, x, age, y) + log_determinant / 2 - 2 * HALF_LOG_2PI


@jax.jit
def value_gradient_modes(x, modes, age, y):
    def over_fish(function, effects, x):
        return jax.vmap(function, (0, None, 0, 0))(effects, x, age, y)

    def advance(state):
        moved = over_fish(newton_step, state[0], x)
        return moved, jnp.abs(moved - state[0]).max(), state[2] + 1

    state = jax.lax.while_loop(lambda s: (s[1] > 1e-6) & (s[2] < 60), advance, (modes, 1.0, 0))
    return *jax.value_and_grad(lambda x: over_fish(laplace, state[0], x).sum())(x), state[0]


def fit_with_jax(data, start):
    """BFGS, then the Hessian that errors need, by central differences."""
    age, y = (jnp.asarray(data[name].reshape(-1, 5)) for name in ("age", "y"))
    modes = jnp.zeros((len(y), 2))

    def mean_objective(x):
        nonlocal modes
        value, gradient, found = value_gradient_modes(x, modes, age, y)
        if not np.isfinite(value):
            return 1e10, np.zeros(len(x))
        modes = found
        return float(value) / y.size, np.asarray(gradient) / y.size

    best = minimize(mean_objective, start, jac=True, method="BFGS", options={"gtol": 1e-7})
    for step in np.r_[np.eye(6), -np.eye(6)] * 1e-5:
        mean_objective(best.x + step)
    return best.fun * y.size


def fit_with_plaice(data):
    fit = workloads.growth_model(pl, data).fit(progress=False)
    for name in ("log_sd", "u", "v"):
        fit.se(name)
    return fit.nll


def timed(work, *arguments):
    began = time.perf_counter()
    return work(*arguments), time.perf_counter() - began


def main():
    data = workloads.growth_data(np.random.default_rng(1), 1)
    start = workloads.growth_model(pl, data).objective().x0
    nll, ours = timed(fit_with_plaice, data)
    (_, first), (jax_nll, compiled) = (timed(fit_with_jax, data, start) for _ in range(2))
    print(
        f"plaice {ours:.2f} s; JAX {first:.2f} s, or {compiled:.2f} s once compiled: "
        f"{first / ours:.1f} and {compiled / ours:.1f} times as long"
    )
    if abs(nll - jax_nll) > 1e-2:
        sys.exit(f"The answers differ: {nll} and {jax_nll}.")


if __name__ == "__main__":
    main()
