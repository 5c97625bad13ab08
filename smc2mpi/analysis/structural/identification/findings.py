"""What a reader must know of an identification: its figures, and the same in words."""

import math
from copy import deepcopy
from typing import Any

import numpy as np

from smc2mpi.analysis.bands import LOW_ESS
from smc2mpi.analysis.draws import Draws
from smc2mpi.analysis.structural.identification.instruments import LEAST_CORRELATION
from smc2mpi.analysis.structural.identification.keys import Shock
from smc2mpi.analysis.structural.identification.rotations import Rotations
from smc2mpi.model.synthetic import spectral_radius
from smc2mpi.reliability import warn

_WEAK_INSTRUMENT_F = 10  # Staiger and Stock's rule of thumb for the first stage
_LOW_CORRELATION = 0.9  # with the true shock: below it, a variance share may lose a fifth
_DRAWS_CHECKED_FOR_STABILITY = 100  # at most, as each takes an eigenvalue problem


class Findings(dict[str, Any]):
    """The `attrs` of every table on identified shocks.

    There are always the `date`, `notes` and `warnings`. Restrictions add the `acceptance_rate` and
    the `ess`, and instruments the `first_stage` of each.
    """

    def __init__(self, date: str, note: str) -> None:
        super().__init__(date=date, notes=[note], warnings=[])
        self._warnings_on_decompositions: list[str] = []

    def for_decomposition(self) -> "Findings":
        """Return a copy, with the warnings added that concern only decompositions."""
        findings = deepcopy(self)
        findings["warnings"] += self._warnings_on_decompositions
        return findings

    def warn(self) -> None:
        """Pass the warnings on to the user."""
        warn(*self["warnings"])

    def add_shock(self, name: str, shock: Shock) -> None:
        """Note how large the shock is that the responses are to."""
        if shock.unit:
            move = "−1" if shock.unit in shock.negative else "1"
            size = f"what moves '{shock.unit}' by {move} on impact"
        else:
            size = "one standard deviation"
        self["notes"].append(f"The size of '{name}' is {size}.")

    def add_external(self, name: str, shock: Shock, external: tuple[str, ...]) -> None:
        """Warn if nothing says whether the shock moves the `external` series."""
        mentioned = {shock.unit, *shock.positive, *shock.negative}
        free = [series for series in external if series not in shock.zero]
        if free and mentioned.isdisjoint(external):
            advice = "" if shock.instrument else " If it is domestic, list them in its `zero`."
            self["warnings"].append(
                f"Nothing keeps '{name}' from moving the external series {', '.join(free)}: the "
                f"block's zeros hold for the model's own shocks.{advice}"
            )

    def add_first_stage(self, name: str, shock: Shock, stage: dict[str, Any]) -> None:
        """Record an instrument's first stage, and warn if either F statistic shows it weak."""
        self.setdefault("first_stage", {})[name] = stage

        figures = f"{stage['F']:.2f} (robust {stage['robust_F']:.2f})"
        best = "" if shock.unit else ", the series that it predicts best,"
        self["notes"].append(
            f"The instrument for '{name}' has {stage['dates']:,} dates from {stage['start']} to "
            f"{stage['end']}. Its first-stage F on '{stage['series']}'{best} is {figures}."
        )
        if min(stage["F"], stage["robust_F"]) < _WEAK_INSTRUMENT_F:
            self["warnings"].append(
                f"The instrument for '{name}' is weak: its first-stage F is {figures}, and both "
                f"should be above {_WEAK_INSTRUMENT_F}. The responses and their bands are "
                "unreliable."
            )

    def add_latent_errors(self) -> None:
        """Note what instruments must assume where a series is published less often."""
        self["notes"].append(
            "A slow series' errors are never seen, so their covariance with an instrument is "
            "inferred from the published values. That takes the instrument to be uncorrelated with "
            "the errors of all other dates."
        )

    def add_correlation(self, name: str, shock: Shock, correlation: float) -> None:
        """Record how well an instrument singles out its shock, and say what follows from that."""
        self["first_stage"][name]["correlation"] = correlation

        too_low_to_tell = correlation <= LEAST_CORRELATION
        figure = f"{correlation:.2f} or less" if too_low_to_tell else f"about {correlation:.2f}"
        blurred = (
            f"Noise in its instrument leaves '{name}' a correlation of {figure} with the true "
            "shock."
        )
        sentences = [blurred]
        if not shock.unit:
            sentences.append(f"Its responses are multiplied by {1 / correlation:.2f} to make up.")
        if correlation < _LOW_CORRELATION:
            understated = (
                "The decompositions mix it with the other shocks: a large variance share comes out "
                f"too low, at as little as {correlation**2:.0%} of its value, and a small one too "
                "high."
            )
            sentences.append(understated)
            self._warnings_on_decompositions.append(f"{blurred} {understated}")
        self["notes"].append(" ".join(sentences))

        if too_low_to_tell and not shock.unit:
            self["warnings"].append(
                f"The instrument for '{name}' is too noisy to tell how large one standard "
                "deviation is, and the responses may be much too small. Give the shock a `unit`."
            )

    def add_sampling(self, accepted: Rotations, tries: int) -> None:
        """Record the acceptance rate and the effective sample size, and warn if that is low.

        All rotations of one posterior draw count as one, which errs on the low side. No account is
        taken of autocorrelation or repeats among the draws.
        """
        accepted_count = len(accepted.draw_numbers)
        rate = accepted_count / tries
        weights = np.exp(accepted.log_weights - accepted.log_weights.max())
        by_draw = np.bincount(accepted.draw_numbers, weights)
        ess = float(by_draw.sum() ** 2 / (by_draw @ by_draw))
        self.update(acceptance_rate=rate, ess=ess)

        self["notes"].append(
            f"The restrictions held in {accepted_count:,} of {tries:,} tries, an acceptance "
            f"rate of {100 * rate:.3g}%. The effective sample size is {ess:,.0f}."
        )
        if ess < LOW_ESS:
            self["warnings"].append(
                f"The restrictions leave an effective sample size of only {ess:.0f}, so the bands "
                "are unreliable. Use more draws, or fewer restrictions."
            )

    def add_published_weights(self) -> None:
        """Note what the published weights of zero restrictions do to the answer."""
        self["notes"].append(
            "The zeros have the weights of Arias, Rubio-Ramírez and Waggoner (2018). With these "
            "the answer depends on the series' units, and draws with high volatility count for "
            "more. Leave out `zero_weights` to avoid both."
        )

    def add_stability(self, draws: Draws) -> None:
        """Warn if some draws are explosive, for long-run restrictions mean nothing in those."""
        stride = math.ceil(draws.size / _DRAWS_CHECKED_FOR_STABILITY)
        explosive = [spectral_radius(slopes) >= 1 for slopes in draws.slopes[::stride]]
        if any(explosive):
            share = np.mean(explosive)
            self["warnings"].append(
                f"About {share:.0%} of the draws are explosive, and have no long run to restrict. "
                "Long-run restrictions are for series that enter in differences."
            )
