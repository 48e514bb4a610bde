"""A population some of whose prosumers and devices a learning agent controls."""
