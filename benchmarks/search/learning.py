"""What the guided search gains from the results of another scope, and loses to misleading ones."""

import json
import tomllib
import zlib
from dataclasses import replace
from functools import partial
from statistics import geometric_mean, median

import moocore
import numpy as np
from guidance import counts
from runs import Evaluator, fresh_study, has_nearly_all, problem_of, run_until
from scoring import REFERENCE
from shipped import EXAMPLES
from tables import show

import odsql

COARSE_EVALUATIONS = 90


def coarse(case):
    """Return the case as a coarse model gives it. Each output is 5 to 25% too large, by a wave of
    its own across the grid, and each limit is off by that share of its usual margin."""
    rng = np.random.default_rng(zlib.crc32(case.name.encode()))
    waves = rng.normal(size=(sum(case.counts), len(case.shape)))
    waves *= 4 / np.linalg.norm(waves, axis=1, keepdims=True)
    phases = rng.uniform(0, 2 * np.pi, (len(waves), 1))
    usual = np.median(np.abs(case.at(case.members)[1]), axis=0)

    def model(*values):
        pairs = zip(case.variables.values(), values, strict=True)
        shares = np.array([levels.searchsorted(each) / len(levels) for levels, each in pairs])
        errors = iter(0.15 + 0.1 * np.sin(waves @ shares + phases))
        objectives, margins = case.model(*values)
        objectives = [each * (1 + next(errors)) for each in objectives]
        return objectives, [g + next(errors) * (g + u) for g, u in zip(margins, usual, strict=True)]

    model.__name__ = case.name
    return replace(case, model=model)


def coarse_run(case, seed):
    evaluator = Evaluator(coarse(case))
    with fresh_study(problem_of(case, evaluator)) as study:
        study.run(seed=seed, budget=COARSE_EVALUATIONS)
    return {"points": evaluator.points}


def after(coarse_runs, case, seed, *, reverse):
    """Search the fine model in a study that holds that seed's coarse results. With `reverse`, those
    are of the coarse model with every axis reversed."""
    points = np.array(coarse_runs[seed]["points"])
    objectives, margins = coarse(case).at(points)
    placed = np.array(case.shape) - 1 - points if reverse else points
    rows = [
        {name: levels[at] for (name, levels), at in zip(case.variables.items(), point, strict=True)}
        | {f"f{j}": value for j, value in enumerate(own)}
        | {f"g{k}": value for k, value in enumerate(limits)}
        for point, own, limits in zip(placed, objectives, margins, strict=True)
    ]
    evaluator = Evaluator(case)
    fine = problem_of(case, lambda mesh, **values: evaluator(**values), parameters={"mesh": 4})
    with fresh_study(fine) as study:
        study.import_(rows, set={"mesh": 1})
        run_until(study, has_nearly_all(case, evaluator), seed=seed)
    return {"points": evaluator.points}


def least_possible(case):
    """Count the members that a greedy choice from the true front needs for 99% of its volume."""
    chosen, whole = [], case.volume(case.front)
    while not chosen or case.volume(case.front[chosen]) < 0.99 * whole:
        chosen.append(
            max(range(len(case.front)), key=lambda i: case.volume(case.front[[*chosen, i]]))
        )
    return len(chosen)


def textbook(record, cases, seeds):
    rows = []
    for case in cases:
        record.renew("coarse", case, seeds, coarse_run)
        search = partial(after, record.runs("coarse", case))
        record.renew("after_coarse", case, seeds, partial(search, reverse=False))
        record.renew("after_misleading", case, seeds, partial(search, reverse=True))
        methods = {"from nothing": "quick", "after coarse": "after_coarse"}
        methods["after misleading"] = "after_misleading"
        found = {head: median(counts(record, method, case)) for head, method in methods.items()}
        least = least_possible(case) if len(case.front) < 200 else ""
        rows.append({"problem": case.name, **found, "members needed": least})
    show(rows)
    for head in ("after coarse", "after misleading"):
        ratio = geometric_mean(row[head] / row["from nothing"] for row in rows)
        print(f"{head.capitalize()}, over from nothing: {ratio:.2f}")


def hall(record, seeds):
    """Every variant is analysed once under each load, and the searches look the results up."""
    sections = tomllib.loads((EXAMPLES / "hall/odsql.toml").read_text("utf-8"))
    fine = sections.pop("stages")[-1]["parameters"]
    sections["parameters"]["catalogue"] = str(EXAMPLES / "hall/tubes.csv")
    del sections["evaluator"]["watch"]
    rough = {name: sections["parameters"][name]["value"] for name in fine}
    first, truth = (_analysed(record, sections, parameters) for parameters in (rough, fine))
    results = {tuple(row[name] for name in "phts"): row for row in truth}
    outputs, calls = list(sections["outputs"]), []

    def look_up(p, h, t, s, **_):
        calls.append(results[p, h, t, s])
        return {name: calls[-1][name] for name in outputs}

    sections["parameters"] |= fine
    sections["evaluator"] = {"python": look_up, "inputs": sections["evaluator"]["inputs"]}
    share, rows = partial(_hall_share, truth), []
    for learn in (True, False):
        found = []
        for seed in seeds:
            calls.clear()
            with fresh_study(odsql.Problem(**sections)) as study:
                study.import_(
                    [{n: row[n] for n in [*"phts", *outputs]} for row in first], set=rough
                )
                options = {"method": "guided", "neighbourhood": "S1", "seed": seed, "learn": learn}
                run_until(study, lambda: share(calls) >= 0.99, **options)
            found.append(next(n for n in range(len(calls) + 1) if share(calls[:n]) >= 0.99))
        rows.append({"learn": learn, "evaluations to 99%": median(found), "each seed": found})
    show(rows)


def _analysed(record, sections, parameters):
    path = record.folder / f"hall.{parameters['combinations']}.json"
    if not path.exists():
        own = {**sections, "parameters": sections["parameters"] | parameters}
        with fresh_study(odsql.Problem(**own)) as study:
            study.run(method="enumerate")
            names = ", ".join([*"phts", *sections["outputs"], "feasible"])
            path.write_text(json.dumps(list(study.sql(f"select {names} from evaluations"))))
    return json.loads(path.read_text())


def _hall_share(truth, rows):
    def values(rows):
        names = ("mass", "manufacturability", "deflection")
        return np.reshape([[row[n] for n in names] for row in rows if row["feasible"]], (-1, 3))

    front = moocore.filter_dominated(values(truth))
    found, whole = ((v - front.min(axis=0)) / np.ptp(front, axis=0) for v in (values(rows), front))
    inside = found[(found < REFERENCE).all(axis=1)]
    volume = partial(moocore.hypervolume, ref=REFERENCE)
    return volume(inside) / volume(whole) if len(inside) else 0.0
