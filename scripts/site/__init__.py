"""The documentation site. ``python -m scripts.site`` builds it in build/site."""
