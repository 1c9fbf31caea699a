"""Code that also runs in the user's other Pythons, from 3.8 on, so it imports nothing of odsql."""
