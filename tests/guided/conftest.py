import pytest


@pytest.fixture
def guided(study_of):
    """As `study_of`, with the guided search, and by default 21 x 21 variants of two bowls.

    Their front is the 11 variants with b = 8 and a from 4 to 14.
    """

    def bowls(a, b):
        return {"f": (a - 4) ** 2 + (b - 8) ** 2, "g": (a - 14) ** 2 + 2 * (b - 8) ** 2}

    def make(function=bowls, **sections):
        defaults = {"variables": {"a": range(21), "b": range(21)}, "search": {}}
        return study_of(function, **defaults | sections)

    make.bowls, make.calls = bowls, study_of.calls
    make.front = {(a, 8) for a in range(4, 15)}
    make.pairs = lambda rows: [(row["a"], row["b"]) for row in rows]
    return make
