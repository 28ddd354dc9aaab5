"""`python -m cqpe_hw` is the command `cqpe-hw`."""

from cqpe_hw.cli import entry

if __name__ == "__main__":
    entry()
