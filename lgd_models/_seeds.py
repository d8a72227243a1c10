"""The seed of everything that draws random numbers, so that a run can record them."""

from types import MappingProxyType

SEEDS = MappingProxyType({"rosch_scheule_interval": 2008, "neural_network": 0})
