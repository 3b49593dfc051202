"""Writers, which only format."""
