"""Between the warehouse's tables and the dispatch solver's arrays."""
