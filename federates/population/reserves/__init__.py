"""Fast reserves from devices: what they hold, how it is called, and what they are paid."""
