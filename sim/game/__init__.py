"""The classroom game: a log of answers, the simulator that replays it, and the pages."""
