"""Numbered migrations of the study file."""
