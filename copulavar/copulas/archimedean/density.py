"""The exact density of a nested Archimedean copula, for any tree.

Given the frailties, a column contributes V exp(−tV) / |ψ'(t)|. Integrating a node's frailty out
turns V^N exp(−tV) into Σ_K S(N, K) A^N B^K W^K exp(−g(t) W), where W is the parent's frailty,
g = ψ_parent⁻¹ ∘ ψ, A is the family's `log_scale`, AB = g'(t), and S are the generalised Stirling
numbers of α = θ_parent / θ. So each node hands its parent a polynomial in W. For whole-number
frailties the same holds with falling factorials in place of powers. No term is negative, so
nothing cancels. The root's parent is independence, whose frailty is 1.

Polynomials are arrays (rows or 1, degree + 1) of log coefficients.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np
from scipy.special import gammaln

from copulavar.copulas.archimedean.generator import Generator
from copulavar.copulas.archimedean.gumbel import Gumbel
from copulavar.copulas.archimedean.logspace import log_sum
from copulavar.copulas.archimedean.tree import Node
from copulavar.numerics.arrays import Floats, Ints

INDEPENDENCE = Gumbel(1.0)


def nesting_index(generator: Generator, parent: Generator) -> float:
    """Return α = θ_parent / θ, which is between 0 and 1."""
    return (generator.independent if parent is INDEPENDENCE else parent.theta) / generator.theta


def log_stirling(alpha: float, degree: int, terms: int) -> Floats:
    """Return the log generalised Stirling numbers S(N, K), for N ≤ degree and K ≤ terms.

    They follow S(N + 1, K) = S(N, K − 1) + (N − Kα) S(N, K).
    """
    table = np.full((degree + 1, terms + 1), -np.inf)
    table[0, 0] = 0.0
    with np.errstate(divide="ignore"):
        growth = np.arange(degree)[:, None] - alpha * np.arange(1, terms + 1)
        log_growth = np.log(np.maximum(growth, 0.0))
    for n in range(degree):
        table[n + 1, 1:] = np.logaddexp(table[n, :-1], log_growth[n] + table[n, 1:])
    return table


def log_overlaps(i: Ints, j: Ints | int, shared: Ints | int) -> Floats:
    """Return the log coefficient of V_(i + j − shared) in the product V_(i) V_(j).

    V_(n) is the falling factorial of degree n.
    """
    ways = gammaln(i + 1) + gammaln(j + 1) - gammaln(shared + 1)
    return ways - gammaln(i - shared + 1) - gammaln(j - shared + 1)


def support(polynomial: Floats) -> Ints:
    """Return the degrees that a polynomial has terms of, which are the same in every row."""
    return np.flatnonzero(polynomial[0] > -np.inf)


def multiply(left: Floats, right: Floats, discrete: bool) -> Floats:
    """Return the product of two polynomials, in falling factorials if `discrete`."""
    if len(support(left)) < len(support(right)):
        left, right = right, left
    width = left.shape[1]
    product = np.full((max(len(left), len(right)), width + right.shape[1] - 1), -np.inf)
    for j in support(right).tolist():
        for shared in range(min(j, width - 1) + 1 if discrete else 1):
            ways = log_overlaps(np.arange(shared, width), j, shared)
            target = product[:, j : j + width - shared]
            np.logaddexp(target, left[:, shared:] + right[:, j, None] + ways, out=target)
    return product


@lru_cache(maxsize=256)
def _power(count: int, discrete: bool) -> Floats:
    """Return the polynomial V^count.

    Its falling-factorial coefficients are Stirling numbers of the second kind.
    """
    if count == 0:
        return np.zeros((1, 1))
    return multiply(_power(count - 1, discrete), np.array([[-np.inf, 0.0]]), discrete)


@dataclass(frozen=True)
class Message:
    """A node's share of the density of the observed columns."""

    children: Mapping[int, "Message"]  # by position, those with observed columns
    products: list[Floats]  # the polynomial in V: own columns, then after each child
    log_scale: Floats
    stirling: Floats
    z: Floats  # −log of the node's copula
    polynomial: Floats  # in the parent's frailty
    log_jacobian: Floats


def integrate(
    node: Node, family: type[Generator], z: Mapping[int, Floats], parent: Generator = INDEPENDENCE
) -> Message:
    """Integrate out the frailties at and below `node`; z maps observed columns to −log u."""
    generator = family(node.theta)
    children = {
        position: integrate(child, family, z, generator)
        for position, child in enumerate(node.children)
        if any(column in z for column in child.leaves)
    }
    own = [z[column] for column in node.columns if column in z]
    inputs = np.array(own + [child.z for child in children.values()])
    log_t = log_sum(generator.log_t(inputs), axis=0)
    products = [_power(len(own), family.discrete)]
    for child in children.values():
        products.append(multiply(products[-1], child.polynomial, family.discrete))

    degrees = support(products[-1])
    single = family.discrete and parent is INDEPENDENCE
    terms = 1 if single else int(degrees[-1])
    stirling = log_stirling(nesting_index(generator, parent), int(degrees[-1]), terms)
    log_a, joint = generator.log_scale(log_t), generator.z(log_t)
    log_b = parent.log_rate(joint) - generator.log_rate(joint) - log_a
    weights = products[-1][:, degrees].T + np.outer(degrees, log_a)
    summed = log_sum(weights[:, None, :] + stirling[degrees, :, None], axis=0)
    polynomial = (summed + np.outer(np.arange(terms + 1), log_b)).T

    own_inputs = inputs[: len(own)]
    log_jacobian = reduce(
        np.add,
        (child.log_jacobian for child in children.values()),
        (generator.log_rate(own_inputs) + own_inputs).sum(axis=0),
    )
    return Message(children, products, log_a, stirling, joint, polynomial, log_jacobian)


def log_density(root: Node, family: type[Generator], z: Floats) -> Floats:
    """Return each row's log density at z = −log u (rows, dim)."""
    message = integrate(root, family, dict(enumerate(z.T)))
    return log_sum(message.polynomial, axis=1) - message.z + message.log_jacobian
