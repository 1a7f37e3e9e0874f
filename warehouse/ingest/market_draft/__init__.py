"""A market drafted for a NEWAVE deck, from ANEEL's and EPE's downloads."""
