"""The `spreadlens` command."""
