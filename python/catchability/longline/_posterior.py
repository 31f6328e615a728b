"""The result of the Bayesian multinomial exponential model."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from catchability import _arguments, _core
from catchability._errors import InputError
from catchability._limits import check_limit
from catchability._output.text import Description
from catchability._records import Records
from catchability._result import Result
from catchability._storage import require
from catchability._types import Floats
from catchability.longline import _chains, _plots, _wording
from catchability.longline._sampler import ESCAPES, PosteriorSettings, quantiles
from catchability.longline._sets import check_stored
from catchability.longline._simulation import simulate_like

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Posterior(Result[PosteriorSettings]):
    """Draws from a posterior. `params` holds its means, sds and central 95% intervals."""

    @property
    def seed(self) -> int:
        """The seed that repeats these draws."""
        return self._settings.seed

    @property
    def draws(self) -> pd.DataFrame:
        """One row a draw and one column a parameter; NaN if the status is ``not_identified``."""
        return pd.DataFrame(self._draws.T.copy(), columns=list(self._record.names))

    @property
    def diagnostics(self) -> pd.DataFrame:
        """Each parameter's effective sample size ``ess`` and split ``r_hat``.

        Without ``between_sets`` the draws are independent, and these only confirm it.
        """
        rows = [(_chains.effective_size(x), _chains.split_r_hat(x)) for x in self._draws]
        return pd.DataFrame(rows, index=self._index(), columns=["ess", "r_hat"])

    def simulate(self, replicates: int = 1, *, seed: int | None = None) -> pd.DataFrame:
        """New catches for the same sets, each replicate from one draw, with independent hooks."""
        replicates = _arguments.replicate_count(replicates)
        check_limit("rows", replicates * len(self._data), "The simulated table")
        self._require_estimates("simulate")
        chosen = self._draws[:, np.arange(replicates) * self._settings.draws // replicates]
        own = np.zeros(replicates) if self.model == "MEM1" else chosen[2]
        truths = [
            _core.longline.Truth(target, other, target_escape, other_escape, 0)
            for target, other, target_escape, other_escape in zip(
                chosen[0], chosen[1], own, chosen[-1], strict=True
            )
        ]
        return simulate_like(self._data, truths, replicates, _arguments.seed_value(seed))

    def plot(self, kind: str | None = None) -> "Figure":
        """The histogram of every parameter, or of the one named."""
        return _plots.plot_posterior(self, kind)

    @property
    def _draws(self) -> Floats:
        return np.asarray(self._record.extras["draws"][0])

    def _describe(self) -> Description:
        return _wording.describe_posterior(self)

    def _limits(self, method: str, level: float) -> Floats:
        if method != "wald":
            raise _only_quantiles()
        return quantiles(self._draws, level)

    def _bootstrap_range(self, seed: int, first: int, last: int, threads: int) -> Records:
        raise _only_quantiles()

    def _check(self) -> None:
        settings = self._settings
        require(settings.model in ESCAPES, "the model is unknown")
        require(len(settings.escape_priors) == len(ESCAPES[settings.model]), "a prior is missing")
        check_stored(self._data, self._record, settings.parameters, settings.target)
        draws = self._record.extras.get("draws", np.empty(0))
        shape = (1, len(settings.parameters), settings.draws)
        whole = draws.dtype == np.float64 and draws.shape == shape and settings.draws >= 2
        require(whole and (np.isfinite(draws).all() or not self._usable), "the draws are malformed")


def _only_quantiles() -> InputError:
    return InputError(
        "A posterior's limits are its quantiles: call confint(level=...). For the variation "
        "between sets, draw it with between_sets=True."
    )
