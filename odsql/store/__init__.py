"""The study file. `opening` gives a `StudyReader` or a `StudyWriter`, and the rest is private."""
