"""From users' files to tables, and from tables to aligned panels."""
