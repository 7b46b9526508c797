"""Studies: rules by varied keys by replications, on local workers or a cluster."""
