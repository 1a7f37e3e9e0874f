"""A book under shocked prices: stress tests and prudential monitoring."""
