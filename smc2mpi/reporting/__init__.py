"""Figures and one HTML page, made from stored results.

`analyses.py` computes the tables of one run or fit, and `plots/` draws them. `sections/` turns
tables and figures into the paragraphs, images and tables of `blocks.py`. `contents.py` puts the
sections in order, and `output.py` writes the page.
"""
