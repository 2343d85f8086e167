"""The package's version."""

#: The release of queuesim, which every saved result records too.
__version__ = "0.1.0"
