"""Readers: from bytes to text, to rows of tokens, and then to settings and saved results."""
