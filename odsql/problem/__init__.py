"""Variables, objectives, constraints and stages, and the reader of problem files."""
