def analyse(bore, pipes, demand, season):
    flow = demand * season
    speed = [flow * share / size**2 for share, size in zip(pipes["share"], bore, strict=True)]
    hours = list(range(300))
    return {"speed": speed, "hour": hours, "level": [300 - hour * flow / 8 for hour in hours]}
