"""What a job does, from its request to its tables. The workers and the library both call it."""
