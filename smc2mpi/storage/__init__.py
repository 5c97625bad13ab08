"""The files of an output folder, written so that no crash can spoil them.

No other package imports h5py.
"""
