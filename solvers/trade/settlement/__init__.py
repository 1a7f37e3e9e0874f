"""Who sells to whom, at what price, and who gains. Money is per hour; rows are slices."""
