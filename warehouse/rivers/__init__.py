"""What the tables of a cascade say, for readers, checks and models alike."""
