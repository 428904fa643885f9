"""Child processes and logs, which the gateway and the workers both need. Not part of the public surface."""
