"""One link between two markets under uncertainty, after Anderson, Philpott and Xu (2006).

The link runs from the `near` market to the `far` one. Flows are MW, positive in that direction;
prices are currency per MWh and not negative; rents and savings are currency per hour.
"""
