"""Formats that hold bases: FASTA, GFA, FASTQ and bgzip."""
