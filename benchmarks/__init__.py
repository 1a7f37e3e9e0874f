"""Speed measurements, a module per subject."""
