"""Linear analysis of pin-jointed trusses, and their sizing from a catalogue of steel tubes."""

from odsql.truss.analysis import MechanismError, Response, Truss
from odsql.truss.sizing import Design, size
from odsql.truss.tubes import Tube

__all__ = ["Design", "MechanismError", "Response", "Truss", "Tube", "size"]
