"""Running a model over many parameter values, without losing work."""
