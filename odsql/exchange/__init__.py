"""The commands that exchange results with a study outside a run, one in each file."""
