"""Each module has an `app` of commands, which import the simulator only when they run."""
