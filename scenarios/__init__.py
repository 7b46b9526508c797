"""What is simulated: the schema, file reading, importers, built-ins and uncertainty."""
