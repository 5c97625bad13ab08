"""Whether this checkout gives the same bits as an earlier commit: the check of a refactoring."""
