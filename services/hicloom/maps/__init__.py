"""Contact maps of a layout: binned, balanced, drawn, and written as .hic and .mcool."""
