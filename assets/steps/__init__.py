"""The steps of the chain, a module each. Heavy libraries are imported where they are used."""
