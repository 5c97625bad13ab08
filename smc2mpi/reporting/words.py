"""Words for the model's unknowns, for a reader who does not know their symbols."""

from smc2mpi.record.stored import Stored

# Where an unknown has no title, or one that holds a symbol.
_WORDS = {
    "Pi": "Coefficients",
    "A": "Impact matrix",
    "log_lambda": "Log variances",
    "Phi": "Volatility of volatility",
    "impact_shrinkage": "Prior variance of the impact matrix",
}


def unknowns_in_words(results: Stored) -> dict[str, str]:
    """Return what each block of unknowns is, by the block's name."""
    words = {}
    for unknown in results.problem.model.unknowns:
        spelt_out = unknown.name.replace("_", " ").capitalize()
        words[unknown.name] = _WORDS.get(unknown.name) or unknown.title or spelt_out
    return words
