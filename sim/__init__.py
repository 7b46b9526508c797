"""What runs: the SimPy clock, the Mesa model and the command line."""
