"""Congestion auctions and second-round trading on a DC network, after Castillo (1997).

Quantities are MW, prices are currency per MWh, and payoffs and bids are currency per hour.
"""
