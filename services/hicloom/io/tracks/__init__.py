"""Tables of positions on a genome: bedGraph, centromeres, markers and ambiguities."""
