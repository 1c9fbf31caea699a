"""Stands in for your simulator: heat loss from a metre of insulated pipe.

Usage: python simulate.py INPUT_FILE. It knows nothing of odsql.
"""

import sys
from configparser import ConfigParser
from math import log, pi

FILM = 10  # W/m²K, from the surface to still air

deck = ConfigParser()
deck.read(sys.argv[1], encoding="utf-8")
inner = deck.getfloat("pipe", "diameter") / 2000
outer = inner + deck.getfloat("insulation", "thickness") / 1000
air = deck.getfloat("air", "temperature")

conduction = log(outer / inner) / (2 * pi * deck.getfloat("insulation", "conductivity"))
convection = 1 / (2 * pi * outer * FILM)
loss = (deck.getfloat("pipe", "temperature") - air) / (conduction + convection)

print("Steady radial conduction")
print(f"loss = {loss:.3f}")
print(f"volume = {pi * (outer**2 - inner**2):.6f}")
print(f"The surface reaches {air + loss * convection:.2f} degrees")
