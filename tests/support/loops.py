"""Sampled control loops by dense linear algebra, as an oracle."""

import numpy as np
from scipy.linalg import solve_discrete_lyapunov


def laplacian(network):
    matrix = np.diag(network.grounding)
    for (a, b), weight in zip(network.ends, network.weights, strict=True):
        matrix[[a, b, a, b], [a, b, b, a]] += weight, weight, -weight, -weight
    return matrix


def largest_eigenvalue(network):
    return np.linalg.eigvalsh(laplacian(network))[-1]


def sampled_variance(network, period, delay=0.0):
    """By the discrete Lyapunov equation of the whole network, or infinity if it is unstable."""
    count, (whole, part) = len(network.followers), divmod(delay / period, 1)
    shares = [[0] * int(whole) + [1 - part, part]]
    size = count * len(shares[0])
    transition = np.eye(size, k=-count)
    transition[:count] = np.eye(count, size) - period * np.kron(shares, laplacian(network))
    if np.abs(np.linalg.eigvals(transition)).max() >= 1:
        return np.inf
    noise = np.zeros((size, size))
    noise[network.noisy, network.noisy] = period
    return np.trace(solve_discrete_lyapunov(transition, noise)[:count, :count])
