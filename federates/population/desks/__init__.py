"""The prosumers' and devices' side of each kind of market. A desk knows their flexibility, and never their kind."""
