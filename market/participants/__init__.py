"""Each participant's physics, written once in Pyomo for one interval."""
