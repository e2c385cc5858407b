"""Programs that regenerate figures in the docs. Run each as ``python -m scripts.NAME``."""
