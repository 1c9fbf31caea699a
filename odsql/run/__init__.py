"""Doing things to a study: the one loop that proposes, looks up, evaluates and records."""
