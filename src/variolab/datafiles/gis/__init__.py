"""GIS files, through the libraries of the optional `gis` extra."""
