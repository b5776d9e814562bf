"""y and the design, read and scored once."""
