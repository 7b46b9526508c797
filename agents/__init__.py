"""Mesa agents, their strategies, and their own profit maximisation."""
