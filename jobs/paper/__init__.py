"""The paper's experiments. From the repository's root: python -m jobs.paper.NAME --help"""
