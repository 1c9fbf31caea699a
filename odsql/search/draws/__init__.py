"""Runs any method where parameters are uncertain or the model is noisy.

The run sees points with one more coordinate, the draw's position. A method sees one outcome for
all the draws of a point, which is a variant, or a variant in one scenario.
"""
