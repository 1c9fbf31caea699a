"""The saved runs, one JSON file for each method, problem and seed."""

import json
from pathlib import Path

from scoring import Trace


class Record:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)

    def renew(self, method, case, seeds, run):
        """Run `run(case, seed)` for each seed, in place of the method's earlier runs."""
        for path in self._paths(method, case):
            path.unlink()
        for seed in seeds:
            text = json.dumps(run(case, seed))
            (self.folder / f"{case.name}.{method}.{seed}.json").write_text(text)

    def runs(self, method, case, seeds=None):
        paths = (p for p in self._paths(method, case) if seeds is None or _seed(p) in seeds)
        return [json.loads(path.read_text()) for path in paths]

    def traces(self, method, case):
        return [Trace(case, run["points"]) for run in self.runs(method, case)]

    def _paths(self, method, case):
        return sorted(self.folder.glob(f"{case.name}.{method}.*.json"), key=_seed)


def _seed(path):
    return int(path.suffixes[-2].lstrip("."))
