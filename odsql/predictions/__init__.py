"""Answers questions about variants that were not evaluated, from models of a stage's results."""
