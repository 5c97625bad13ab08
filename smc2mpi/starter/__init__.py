"""`init`: from a data file to a commented job that runs as it stands.

survey.py      which series the file has, and which of them to take
files.py       the same over several files, and which of them gives the dates
units.py       a transformation and a scale for each
job.py         the sample, the models worth comparing, and the job's text
toml_text.py   the pieces of that text
trial.py       checking the job, and leaving out series that spoil it
"""
