"""The likeliest ways to lose a given amount, when the causes are independent standard normals.

They are the points nearest the origin at which the loss is reached: the design points of the
first-order reliability method (Hasofer and Lind, 1974). The search moves from ray to ray, each
time toward the loss's gradient where the last ray first reached it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from copulavar.numerics.arrays import Bools, Floats

# In standard deviations. A ray is searched this far, since a calm day's are very small.
_RADII = np.geomspace(1e-3, 1e4, 57)
_REFINEMENTS, _CUTS = 7, 16
_MOST_STEPS, _STEP_SHARES = 60, 0.5 ** np.arange(8)
_SETTLED, _GRADIENT_STEP = 1e-7, 1e-5
_STARTS_TRIED = 3
# A point that is this many times as far as the nearest is no rival to it.
_FARTHEST_RIVAL = 4.0


@dataclass(frozen=True)
class Search:
    """A search for the `target` loss. `losses` maps points (n, causes) to the loss at each."""

    losses: Callable[[Floats], Floats]
    target: float

    def design_points(self, starts: Floats, most: int) -> list[Floats]:
        """Return the likeliest point, and then the likeliest that is opposed to all before it.

        `starts` (n, causes) are the directions to try. The list is empty if none reaches the loss.
        """
        starts = _unit(starts)
        radii, found = self._radii(starts), list[Floats]()
        while len(found) < most:
            usable = np.isfinite(radii) & _is_opposed(starts, found)
            nearest = np.flatnonzero(usable)[np.argsort(radii[usable], kind="stable")]
            points = [self._descend(starts[i], radii[i], found) for i in nearest[:_STARTS_TRIED]]
            if not points:
                break
            found.append(min(points, key=lambda point: float(point @ point)))
        found.sort(key=lambda point: float(point @ point))
        return [p for p in found if p @ p <= _FARTHEST_RIVAL**2 * (found[0] @ found[0])]

    def largest_loss(self, starts: Floats) -> float:
        """Return the most that is lost anywhere along these directions."""
        return float(self._along(_unit(starts), _RADII[None]).max(initial=0.0))

    def gradient(self, point: Floats) -> Floats:
        """Return the loss's gradient at a point, by central differences."""
        steps = _GRADIENT_STEP * max(float(np.linalg.norm(point)), 1.0) * np.eye(len(point))
        up, down = self.losses(np.vstack([point + steps, point - steps])).reshape(2, -1)
        return (up - down) / (2 * np.diag(steps))

    def _along(self, directions: Floats, radii: Floats) -> Floats:
        """Return the losses (directions, radii) along rays."""
        points = directions[:, None, :] * radii[:, :, None]
        return self.losses(points.reshape(-1, directions.shape[1])).reshape(points.shape[:2])

    def _radii(self, directions: Floats) -> Floats:
        """Return the distance at which each ray first reaches the loss, which may be infinite."""
        grid = np.append(0.0, _RADII)
        reached = self._along(directions, grid[None]) >= self.target
        rays = np.flatnonzero(reached.any(axis=1))
        first = reached[rays].argmax(axis=1)
        low, high, found = grid[first - 1], grid[first], np.full(len(directions), np.inf)
        for _ in range(_REFINEMENTS if len(rays) else 0):
            cuts = np.linspace(low, high, _CUTS + 1, axis=1)
            first = (self._along(directions[rays], cuts[:, 1:]) >= self.target).argmax(axis=1)
            low, high = (cuts[np.arange(len(rays)), first + end] for end in (0, 1))
        found[rays] = high
        return found

    def _descend(self, direction: Floats, radius: float, others: list[Floats]) -> Floats:
        """Turn a ray toward the gradient for as long as that shortens it."""
        for _ in range(_MOST_STEPS):
            if not len(steepest := _unit(self.gradient(radius * direction)[None])):
                break
            tried = _unit(direction + _STEP_SHARES[:, None] * (steepest - direction))
            radii = np.where(_is_opposed(tried, others), self._radii(tried), np.inf)
            if not radii.min() < radius * (1 - _SETTLED):
                break
            direction, radius = tried[radii.argmin()], float(radii.min())
        return radius * direction


def _unit(directions: Floats) -> Floats:
    """Return the directions at unit length, less any that have none."""
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    return (directions / np.where(lengths > 0, lengths, 1.0))[lengths[:, 0] > 0]


def _is_opposed(directions: Floats, points: list[Floats]) -> Bools:
    """Mark the directions that are at more than a right angle to every one of the points."""
    products = directions @ np.reshape(points, (-1, directions.shape[1])).T
    return products.max(axis=1, initial=-1.0) < 0
