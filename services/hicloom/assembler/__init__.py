"""The assembler, which makes a draft from short reads, after ALLPATHS-LG (Gnerre et al. 2011)."""
