def analyse(depth, tube, steel, span):
    with open("calls.log", "a") as log:  # noqa: PTH123
        print(depth, tube["name"], steel, span, file=log)
    if (depth, tube["name"]) == (0.3, "medium"):
        raise ValueError("the mesh did not converge")
    mass = span * tube["area"] * (1 + depth) * (0.9 if steel == "S355" else 1)
    return {"mass": mass, "sag": span**2 / (4 * tube["area"] * depth**2), "note": "007"}


def describe(depth, tube, steel, span):
    return {"parts": [{"part": "chord", "length": span}]}
