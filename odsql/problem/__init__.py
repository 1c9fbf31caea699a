"""A problem's variables, formulas and stages, and the reader of problem files."""
