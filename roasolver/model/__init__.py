"""The model builder: the linear program's rows and units, for any solver."""
