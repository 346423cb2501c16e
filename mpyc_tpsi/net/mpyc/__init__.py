"""A script's calls on MPyC's connections. Only this package knows MPyC's internals."""
