"""Load combinations, for every family that has loads."""
