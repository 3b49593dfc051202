"""One module a file format, under `read` and `write`."""
