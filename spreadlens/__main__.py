"""`python -m spreadlens` is the `spreadlens` command."""

from spreadlens.cli.main import main

main()
