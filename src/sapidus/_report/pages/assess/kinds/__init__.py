"""One module a kind of model, whose ``part(result)`` gives its method and its own sections."""
