"""This package only keeps the import paths of the first release. The code is in `core.tunnel.measures`."""
