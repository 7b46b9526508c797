"""What is made of a run: scores, tables, the run folder and the report."""
