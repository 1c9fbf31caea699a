"""A day at a service desk, simulated with SimPy. Times are in minutes."""

import random
from collections.abc import Generator
from statistics import fmean
from typing import Any

import simpy

OPEN = 8 * 60
Process = Generator[simpy.Event, Any, None]


class Desk:
    """Clerks serve customers in turn. One who finds every seat taken goes away."""

    def __init__(self, clerks: int, seats: int, minutes: float, seed: int) -> None:
        self.clock, self.random = simpy.Environment(), random.Random(seed)
        self.clerks = simpy.Resource(self.clock, capacity=clerks)
        self.seats, self.minutes = seats, minutes
        self.stays: list[float] = []
        self.left = 0

    def admit(self, per_hour: float) -> Process:
        while self.clock.now < OPEN:
            if len(self.clerks.queue) < self.seats:
                self.clock.process(self.serve())
            else:
                self.left += 1
            yield self.clock.timeout(self.random.expovariate(per_hour / 60))

    def serve(self) -> Process:
        arrived = self.clock.now
        with self.clerks.request() as turn:
            yield turn
            yield self.clock.timeout(self.random.gammavariate(3, self.minutes / 3))
        self.stays.append(self.clock.now - arrived)


def simulate(
    clerks: int, seats: int, training: int, arrivals: float, seed: int
) -> dict[str, float]:
    """Simulate one day. odsql gives each its own `seed`, so every one of them can be repeated."""
    desk = Desk(clerks, seats, minutes=4 + 4 * 0.85**training, seed=seed)
    desk.clock.process(desk.admit(arrivals))
    desk.clock.run()
    return {"stay": fmean(desk.stays), "lost": 100 * desk.left / (desk.left + len(desk.stays))}
