"""The optimal revenue of a continuous setting, estimated from finer and finer grids."""
