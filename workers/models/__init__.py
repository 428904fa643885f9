"""One adapter a model: request in, library call, tables out."""
