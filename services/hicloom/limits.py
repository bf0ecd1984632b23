"""Limits on inputs. Each lies above any real genome, so that only a damaged file meets it. See docs/inputs.md."""

MAX_BASES = 2**38  # 275 Gb; the largest known genome, a fork fern's, has 160 Gb
MAX_CONTIGS = 20_000_000  # times MAX_BASES, it must fit the 63 bits of a contact's sort key
MAX_GAPS = 20_000_000
MAX_LINKS = 5_000_000  # L lines of a GFA; with more, the draft is read without its links
MAX_NAME = 1000  # bytes in a contig's name
MAX_LINE = 64 * 2**20  # room for the longest nanopore read in SAM; a draft's sequence lines have no limit
MAX_HEADER = 2**30  # bytes in a draft's headers, or a contact file's: 50 for each of MAX_CONTIGS
MAX_LIBRARIES = 64  # a contact has six bits for its library
MAX_BINS = 100_000_000  # of a cooler map: 100 Gb at 1 kb
MAX_PIXEL = 2**24  # contacts in one of its pixels
MAX_ORGANELLE = 30_000_000  # bases in an organelle's file; a conifer's mitochondrion may have over 10 Mb
MAX_PIECES = 500  # of one multi-way read, which gives a number of contacts that grows with their square

# A compressed file may expand to an allowance, plus MAX_EXPANSION times the bytes read from it so far.
# Sequence and contacts expand 3 to 20 times. A draft's allowance is larger, since runs of N expand without bound.
MAX_EXPANSION = 200
ALLOWANCE = 256 * 2**20
DRAFT_ALLOWANCE = 4 * 2**30
MAX_FILLER = 1_500_000  # its blank or repeated lines; a spreadsheet may save all its 1,048,576 rows
