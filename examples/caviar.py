"""CAViaR, symmetric absolute value (Engle and Manganelli, 2004): VaR with no distribution.

VaR[t + 1] = omega + beta * VaR[t] + alpha * |return[t]|, fitted to each level by quantile loss.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter

from copulavar import Prediction

BETAS = (0.5, 0.8, 0.9, 0.97)


def var_path(parameters, returns, level):
    """Return the VaR of each day of the window, and then of the next."""
    omega, beta, alpha = parameters
    first = -np.quantile(returns[:300], 1 - level)
    return lfilter([1], [1, -beta], np.append(first, omega + alpha * np.abs(returns)))


def quantile_loss(parameters, returns, level):
    miss = returns + var_path(parameters, returns, level)[:-1]
    return np.mean(miss * (1 - level - (miss < 0)))


def estimate(returns, level):
    """Minimise the loss from several starts, as it has local minima."""
    var, size = -np.quantile(returns, 1 - level), np.abs(returns).mean()
    starts = [np.array([0.2 * var, 0, 0.8 * var / size]) * (1 - b) + [0, b, 0] for b in BETAS]
    settings = {"method": "Nelder-Mead", "bounds": [(0, None), (0, 0.999), (0, None)], "tol": 1e-6}
    fits = [minimize(quantile_loss, start, (returns, level), **settings) for start in starts]
    return min(fits, key=lambda fit: fit.fun).x


class Caviar:
    def fit(self, window):
        self.scale = window.returns.std() or 1.0
        returns = window.returns.to_numpy() / self.scale
        self.parameters = {level: estimate(returns, level) for level in window.levels}

    def forecast(self, window):
        returns = window.returns.to_numpy() / self.scale
        var = [var_path(self.parameters[level], returns, level)[-1] for level in window.levels]
        return Prediction(var=self.scale * np.array(var))
