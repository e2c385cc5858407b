"""The keys of the stock file. Each description is both its documentation and its fix."""
