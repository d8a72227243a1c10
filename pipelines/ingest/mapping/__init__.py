"""From a table that nothing recognises to a suggested mapping. Nothing here is used to read a file."""
