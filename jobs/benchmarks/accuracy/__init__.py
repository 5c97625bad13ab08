"""The benchmarks that ask whether results are right, and not how long they take."""
