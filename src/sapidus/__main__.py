"""``python -m sapidus`` is the ``sapidus`` command."""

from sapidus._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
