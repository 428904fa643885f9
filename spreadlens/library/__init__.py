"""Jobs in the caller's own process: DataFrames or files in, DataFrames and reports out, and no server."""
