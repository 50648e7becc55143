"""Run one of the papers' experiments that is not a sweep. It prints a table and draws a plot."""

import argparse
import warnings
from pathlib import Path

import bi_pan_sun
import fornasier_rauhut_ward
import kuemmerle_maly
import sigl
from setting import Setting

EXPERIMENTS = {
    "correlation-table": bi_pan_sun.correlation_table,
    "covariance-table": bi_pan_sun.covariance_table,
    "gene-correlations": bi_pan_sun.gene_correlations,
    "rating-correlations": bi_pan_sun.rating_correlations,
    "two-minima": sigl.two_minima,
    "two-structures": sigl.two_structures,
    "objectives": kuemmerle_maly.objectives,
    "photo-30": fornasier_rauhut_ward.photo,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/experiment", description=__doc__)
    parser.add_argument("name", choices=EXPERIMENTS)
    parser.add_argument("--plot", type=Path, help="where to draw (default: NAME.png)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--data",
        type=Path,
        help="for gene-correlations, a CSV table with a column for each gene; for "
        "rating-correlations, a CSV list of user, item and rating",
    )
    options = parser.parse_args()
    if options.name.endswith("-correlations") and not (options.data and options.data.is_file()):
        parser.error(f"{options.name} needs a file as --data")
    # Many runs fail on purpose, and each is judged by its true error.
    warnings.simplefilter("ignore", UserWarning)
    figure = EXPERIMENTS[options.name](Setting(options.seed, options.data))
    figure.savefig(options.plot or f"{options.name}.png", dpi=90)


if __name__ == "__main__":
    main()
