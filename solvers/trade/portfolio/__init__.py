"""The best mix of wind, thermal plant and imports for a small, well connected country."""
