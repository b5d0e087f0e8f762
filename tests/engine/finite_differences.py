"""Derivatives and Laplace's approximation from plain function values, for tests to compare with."""

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

LOG_2PI = np.log(2 * np.pi)


def slope(f, step=1e-3):
    """f'(0), with an error of order step**4."""
    return (8 * (f(step) - f(-step)) - (f(2 * step) - f(-2 * step))) / (12 * step)


def gradient(f, x, step=1e-3):
    """The first axis runs over x; f may return an array."""
    return np.array([slope(lambda t, e=e: f(x + t * e), step) for e in np.eye(len(x))])


def hessian(f, x, step=3e-3):
    """The first two axes run over x. Entry (i, j) comes from the curvature along e_i + e_j."""
    centre, unit = f(x), np.eye(len(x))

    def curvature(e):
        near, far = (f(x + t * e) + f(x - t * e) - 2 * centre for t in (step, 2 * step))
        return (16 * near - far) / (12 * step**2)

    result = np.empty((len(x), len(x), *np.shape(centre)))
    for i, e in enumerate(unit):
        result[i, i] = curvature(e)
    for i, j in itertools.combinations(range(len(x)), 2):
        both = curvature(unit[i] + unit[j])
        result[i, j] = result[j, i] = (both - result[i, i] - result[j, j]) / 2
    return result


def newton(derivatives, start):
    """The zero of a gradient, and log det H there. `derivatives` gives the gradient and H."""
    mode = np.array(start, dtype=float)
    for _ in range(50):
        first, second = derivatives(mode)
        factor = splu(sparse.csc_array(second))
        step = factor.solve(first)
        if np.abs(step).max() < 1e-9:
            return mode, np.log(np.abs(factor.U.diagonal())).sum()
        mode -= step / max(1, np.abs(step).max())
    raise AssertionError("The reference found no mode.")


def dense_laplace(joint, start):
    """The negative log of the integral of exp(-joint), and the mode."""
    mode, log_determinant = newton(lambda u: (gradient(joint, u), hessian(joint, u)), start)
    return joint(mode) + (log_determinant - mode.size * LOG_2PI) / 2, mode


def sparse_laplace(terms, links, start):
    """The same for joint(u) = |u|^2 / 2 + sum(terms(u[links])), where `links` has a few long rows.

    Term k depends only on column k of its argument, so all are differenced at once.
    """
    count, size = len(links), len(start)
    rows = np.broadcast_to(links[:, None], (count, *links.shape)).ravel()
    columns = np.broadcast_to(links[None], (count, *links.shape)).ravel()

    def derivatives(u):
        def shifted(shift):
            return terms(u[links] + shift[:, None])

        first, second = gradient(shifted, np.zeros(count)), hessian(shifted, np.zeros(count))
        assembled = sparse.coo_array((second.ravel(), (rows, columns)), (size, size))
        summed = np.bincount(links.ravel(), first.ravel(), size)
        return u + summed, sparse.eye_array(size) + assembled

    mode, log_determinant = newton(derivatives, start)
    joint = mode @ mode / 2 + terms(mode[links]).sum()
    return joint + (log_determinant - size * LOG_2PI) / 2, mode
