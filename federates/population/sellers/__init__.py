"""The side of the exchange's sellers that aggregate devices: their offers, their delivery and their meters."""
