"""Cross-border spot trade after Ibarburu (2014): settlement, bargaining and the best mix."""
