"""`python -m paretoshop`."""

from paretoshop.cli import main

if __name__ == "__main__":
    main()
