"""IRB capital, by exposure and by segment."""
