"""Speed, memory and error bars. From the repository's root: python -m jobs.benchmarks --help"""
