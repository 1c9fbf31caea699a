"""Running stages: the loop that proposes, looks up, evaluates and records."""
