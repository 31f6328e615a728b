"""The smooth models from their definitions, one term a fish and with one dense Hessian.

It shares no code with the package, and starts from a fit's reported parameters.
"""

import numpy as np
from scipy import linalg, special
from scipy.interpolate import CubicSpline


def spline_basis(lengths):
    """Z as a function. Simpson's rule integrates the penalty exactly."""
    distinct = np.unique(lengths)
    knots = np.quantile(distinct, np.linspace(0, 1, min(10, len(distinct))))
    basis = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    penalty = sum(
        weight * basis(at, 2).T @ (np.diff(knots)[:, None] / 6 * basis(at, 2))
        for weight, at in ((1, knots[:-1]), (4, (knots[:-1] + knots[1:]) / 2), (1, knots[1:]))
    )
    values, vectors = np.linalg.eigh(penalty)
    return lambda at: basis(at) @ vectors[:, 2:] / np.sqrt(values[2:])


class DenseLaplace:
    def __init__(self, table, fit):
        rows = self.rows = table[table.control + table.test > 0]
        self.x = ((rows.length - fit.length_centre) / fit.length_scale).to_numpy()
        self.basis = spline_basis(self.x)
        self.z, self.effects = self.basis(self.x), []
        self.pair = np.unique(rows.pair, return_inverse=True)[1]
        self.offset = np.zeros(len(rows))
        for name in rows.filter(regex="_effort|_fraction"):
            self.offset += np.log(rows[name].to_numpy()) * (1 if "control" in name else -1)
        counts = [rows.control.to_numpy(), rows.test.to_numpy()]
        self.fish = [
            (np.repeat(np.arange(len(rows)), n), np.concatenate([np.arange(k) for k in n]))
            for n in (*counts, sum(counts))
        ]
        self.constant = np.sum(
            special.gammaln(sum(counts) + 1) - sum(special.gammaln(np.add(counts, 1)))
        )

    def _terms(self, logit, theta):
        """The log-likelihood, and each row's scores in the logit and in log theta."""
        p, q = 1 / (1 + np.exp(-logit)), 1 / (1 + np.exp(logit))
        value, scores = self.constant, np.zeros((2, len(p)), dtype=complex)
        parts = ((1, p, p * q), (1, q, -p * q), (-1, 0 * p + 1, 0 * p))
        for (sign, share, slope), (row, j) in zip(parts, self.fish, strict=True):
            factor = share[row] + j * theta[row]
            value += sign * np.log(factor.real).sum()
            for score, term in zip(scores, (slope[row], sign * j * theta[row]), strict=True):
                ratio = term / factor
                score += np.bincount(row, ratio.real, len(p)) + 1j * np.bincount(
                    row, ratio.imag, len(p)
                )
        return value, scores

    def _loadings(self, given):
        """The derivatives of the logits in their effects, b first, and of log theta in c."""
        z, x = self.z, self.x
        sd = {name[4:]: np.sqrt(value) for name, value in given.items() if name.startswith("var_")}
        correlation = np.nan_to_num(given.get("correlation", 0))
        slope = sd.get("length", 0) * x
        own = [sd.get("intercept", 0) + correlation * slope, np.sqrt(1 - correlation**2) * slope]
        own += list(sd.get("pair_spline", 0) * z.T)
        in_pair = self.pair[:, None] == np.arange(self.pair.max() + 1)
        by_pair = [column[:, None] * in_pair for column in own if column.any()]
        return np.hstack([sd.get("spline", 0) * z, *by_pair]), -sd.get("phi_spline", 0) * z

    def loglik(self, given):
        """Also keeps the spline's coefficients, and their covariance given the parameters."""
        given = dict(given.items())
        fixed = self.offset + given["intercept"] + given.get("length", 0) * self.x
        for name in given.keys() & set(self.rows.columns) - {"length"}:
            fixed = fixed + given[name] * self.rows[name].to_numpy()
        level = np.exp(-given.get("phi_length", 0) * self.x) / given.get("phi", np.inf)
        a, c = self._loadings(given)
        effects = (
            self.effects
            if len(self.effects) == len(a.T) + len(c.T)
            else np.zeros(len(a.T) + len(c.T))
        )
        for _ in range(100):
            self.logit = fixed + a @ effects[: len(a.T)]
            theta = level * np.exp(c @ effects[len(a.T) :])
            # Complex steps give the second derivatives to rounding.
            value, (e, w) = self._terms(self.logit + 1e-20j, theta)
            ww = self._terms(self.logit, theta * (1 + 1e-20j))[1][1].imag / 1e-20
            mixed = c.T * (w.imag / 1e-20) @ a
            blocks = [[a.T * (e.imag / 1e-20) @ a, mixed.T], [mixed, c.T * ww @ c]]
            hessian = np.eye(len(effects)) - np.block(blocks)
            step = np.linalg.solve(hessian, np.r_[e.real @ a, w.real @ c] - effects)
            if np.abs(step).max() < 1e-9:
                break
            effects = effects + step / max(1, np.abs(a @ step[: len(a.T)]).max() / 2)
        else:
            raise AssertionError("no mode")
        root = linalg.cholesky(hessian)
        size, variance = len(self.z.T), given.get("var_spline", 0)
        self.effects, self.spline = effects, np.sqrt(variance) * effects[:size]
        inverse = linalg.cho_solve((root, False), np.eye(len(root), size))
        self.spline_covariance = variance * inverse[:size]
        return value - effects @ effects / 2 - np.log(np.diag(root)).sum()
