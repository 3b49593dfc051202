"""The release number. The contributor page says when to raise it."""

__version__ = "1.3.0"
