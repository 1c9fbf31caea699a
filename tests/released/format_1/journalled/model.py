def analyse(a, tube):
    return {"f": a * tube["area"], "g": 30 - a + 1 / tube["area"]}
