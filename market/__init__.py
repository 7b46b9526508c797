"""The operator's mathematics: physics, the LP engine, dispatch, pricing and reserves."""
