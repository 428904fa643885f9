"""Any spread, split by how much of the CDS of the same credit passes into it."""
