"""The smooth models from their definitions, one term a fish and with one dense Hessian.

It shares no code with the package, and starts from a fit's reported parameters.
"""

import numpy as np
from scipy import linalg, sparse, special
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
            np.add.at(scores[0], row, slope[row] / factor)
            np.add.at(scores[1], row, sign * j * theta[row] / factor)
        return value, scores.ravel()

    def _loadings(self, given):
        """The derivatives of (logits, log phis) in the effects; b comes first."""
        z, x = self.basis(self.x), self.x
        sd = {name[4:]: np.sqrt(value) for name, value in given.items() if name.startswith("var_")}
        correlation = np.nan_to_num(given.get("correlation", 0))
        slope = sd.get("length", 0) * x
        own = [sd.get("intercept", 0) + correlation * slope, np.sqrt(1 - correlation**2) * slope]
        own += list(sd.get("pair_spline", 0) * z.T)
        by_pair = [sparse.csr_array((c, (np.arange(len(x)), self.pair))) for c in own if c.any()]
        logit = sparse.hstack([sparse.csr_array(sd.get("spline", 0) * z), *by_pair])
        return sparse.block_diag([logit, -sd.get("phi_spline", 0) * z], format="csr")

    def loglik(self, given):
        """Also keeps the spline's coefficients, and their covariance given the parameters."""
        count = len(self.x)
        logit = self.offset + given["intercept"] + given.get("length", 0) * self.x
        for name in set(given.keys()) & set(self.rows.columns) - {"length"}:
            logit = logit + given[name] * self.rows[name].to_numpy()
        theta = np.exp(-given.get("phi_length", 0) * self.x) / given.get("phi", np.inf)
        loadings = self._loadings(given)
        effects = np.zeros(loadings.shape[1])

        def terms(shift):
            moved = loadings @ effects + shift
            return self._terms(logit + moved[:count], theta * np.exp(moved[count:]))

        for _ in range(100):
            value, scores = terms(0)
            # Complex steps give the second derivatives to rounding.
            first, second = (
                terms(1e-20j * np.repeat(unit, count))[1].imag / 1e-20 for unit in np.eye(2)
            )
            weights = sparse.diags_array(
                [np.r_[first[:count], second[count:]], first[count:], first[count:]],
                offsets=[0, count, -count],
            )
            hessian = np.eye(len(effects)) - (loadings.T @ weights @ loadings).toarray()
            step = linalg.solve(hessian, loadings.T @ scores.real - effects)
            if np.abs(step).max() < 1e-9:
                break
            effects += step / max(1, np.abs(loadings @ step).max() / 2)
        else:
            raise AssertionError("no mode")
        root = linalg.cholesky(hessian)
        size, tau = self.basis([0.0]).size, np.sqrt(given.get("var_spline", 0))
        self.spline = tau * effects[:size]
        self.spline_covariance = (
            tau**2 * linalg.cho_solve((root, False), np.eye(len(root), size))[:size]
        )
        self.logit = logit + (loadings @ effects)[:count]
        return value - effects @ effects / 2 - np.log(np.diag(root)).sum()
