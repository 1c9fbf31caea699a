def analyse(post, braced, brace, wind):
    stiffness = [row["area"] + (brace["area"] if braced else 0) for row in post]
    use = [wind * load / row["area"] for load, row in zip((1.2, 0.8), post, strict=True)]
    return {"use": use, "drift": [6 * wind / each for each in stiffness]}
