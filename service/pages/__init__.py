"""The pages for people: plain HTML and forms over the same store as the API, with no script."""
