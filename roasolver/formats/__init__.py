"""The parser, and writers that only format."""
