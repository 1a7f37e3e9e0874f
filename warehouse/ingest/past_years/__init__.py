"""A study of Brazil's past years, from a folder of ONS's and CCEE's downloads."""
