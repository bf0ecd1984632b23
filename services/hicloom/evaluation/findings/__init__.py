"""Each evaluation's results as tables, plots and a section of the report."""
