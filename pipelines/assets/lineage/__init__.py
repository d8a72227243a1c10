"""Which files and columns each result rests on."""
