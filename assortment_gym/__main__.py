"""`python -m assortment_gym` is the `assortment-gym` command."""

from assortment_gym.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
