"""`python -m queuesim`."""

from queuesim.cli.main import main

main()
