"""From files and downloads to the archive, and from there to typed rows."""
