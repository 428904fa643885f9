"""One file a model: its request, its description and its example."""
