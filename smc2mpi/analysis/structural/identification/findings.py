"""What a reader must know of an identification: its figures, and the same in words."""

import warnings
from typing import Any

import numpy as np

from smc2mpi.analysis.bands import LOW_ESS
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.structural.identification.keys import Shock
from smc2mpi.analysis.structural.identification.rotations import Rotations
from smc2mpi.model.synthetic import spectral_radius

_WEAK = 10  # Staiger and Stock's rule of thumb for the first-stage F
_ROOTS = 100  # draws whose stability is looked at


class Findings(dict[str, Any]):
    """They become the `attrs` of every table on these shocks."""

    def __init__(self, date: str, note: str) -> None:
        super().__init__(date=date, notes=[note], warnings=[])

    def warn(self) -> None:
        """At the line that called a method of `Results`."""
        for text in self["warnings"]:
            warnings.warn(text, UserWarning, stacklevel=4)

    def add_shock(self, name: str, shock: Shock) -> None:
        size = "one standard deviation"
        if shock.unit:
            size = f"what moves '{shock.unit}' by {'−' * (shock.unit in shock.negative)}1 on impact"
        self["notes"].append(f"The size of '{name}' is {size}.")

    def add_first_stage(self, name: str, shock: Shock, stage: dict[str, Any]) -> None:
        self.setdefault("first_stage", {})[name] = stage
        figures = f"{stage['F']:.2f} (robust {stage['robust_F']:.2f})"
        best = "" if shock.unit else ", the series that it predicts best,"
        self["notes"].append(
            f"The instrument for '{name}' has {stage['dates']:,} dates from {stage['start']} to "
            f"{stage['end']}. Its first-stage F on '{stage['series']}'{best} is {figures}."
        )
        if min(stage["F"], stage["robust_F"]) < _WEAK:
            self["warnings"].append(
                f"The instrument for '{name}' is weak: its first-stage F is {figures}, and both "
                f"should be above {_WEAK}. The responses and their bands are unreliable."
            )

    def add_sampling(self, accepted: Rotations, tries: int) -> None:
        """Rotations of one posterior draw count as one in the ESS, which errs on the low side."""
        weights = np.exp(accepted.log_weights - accepted.log_weights.max())
        weights = np.bincount(accepted.draws, weights)
        rate, ess = len(accepted.draws) / tries, float(weights.sum() ** 2 / (weights @ weights))
        self.update(acceptance_rate=rate, ess=ess)
        self["notes"].append(
            f"The restrictions held in {len(accepted.draws):,} of {tries:,} tries, an acceptance "
            f"rate of {100 * rate:.3g}%. The effective sample size is {ess:,.0f}."
        )
        if ess < LOW_ESS:
            self["warnings"].append(
                f"The restrictions leave an effective sample size of only {ess:.0f}, so the bands "
                "are unreliable. Use more draws, or fewer restrictions."
            )

    def add_stability(self, draws: Draws) -> None:
        some = draws.slopes[:: -(-len(draws.A) // _ROOTS)]
        if share := np.mean([spectral_radius(slopes) >= 1 for slopes in some]):
            self["warnings"].append(
                f"About {share:.0%} of the draws are explosive, and have no long run to restrict. "
                "Long-run restrictions are for series that enter in differences."
            )
