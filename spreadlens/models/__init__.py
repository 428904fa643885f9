"""One folder a model. Importing a folder loads nothing, so the gateway can use its `sample` alone."""
