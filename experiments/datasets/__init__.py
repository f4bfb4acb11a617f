"""The sources of a study's rows: known distributions and tables."""
