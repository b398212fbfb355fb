"""Reproduce the five papers beside their printed values, which stand in brackets."""

from ..report import run_parts
from . import albers, baringhaus, denuit, lando, zhang

if __name__ == "__main__":
    papers = (baringhaus, denuit, zhang, albers, lando)
    run_parts(__doc__, {paper.__name__.rpartition(".")[2]: paper.reproduce for paper in papers})
