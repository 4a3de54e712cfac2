"""Cori et al.'s (2013) estimator, the yardstick for R, and a check of it against EpiEstim itself."""

import shutil
import subprocess

import numpy as np
from scipy.stats import gamma

from estimators.arrays import Floats
from estimators.reproduction.generation_interval import GenerationInterval

PRIOR_SHAPE, PRIOR_RATE = 1.0, 0.2  # EpiEstim's default: mean 5, sd 5


def cori(counts: Floats, interval: GenerationInterval, window: int = 7) -> tuple[float, float, float]:
    """The posterior mean of R over the last `window` days, and its 95% interval."""
    infectiousness = np.convolve(counts, interval.weights)[: len(counts)]
    shape, rate = PRIOR_SHAPE + counts[-window:].sum(), PRIOR_RATE + infectiousness[-window:].sum()
    low, high = gamma.ppf([0.025, 0.975], shape, scale=1 / rate)
    return shape / rate, low, high


def epiestim(counts: Floats, interval: GenerationInterval, repeats: int = 1) -> tuple[list[float], float]:
    """EpiEstim's last mean and 95% interval, and the median seconds that `estimate_R` took."""
    if shutil.which("Rscript") is None:
        raise SystemExit("This benchmark needs R and EpiEstim: apt-get install r-cran-epiestim")
    script = f"""
        suppressMessages(library(EpiEstim))
        counts <- scan(file("stdin"), quiet = TRUE)
        settings <- list(mean_si = {interval.mean}, std_si = {interval.sd})
        fit <- function() suppressMessages(suppressWarnings(
            estimate_R(counts, method = "parametric_si", config = make_config(settings))))
        last <- tail(fit()$R, 1)
        seconds <- median(replicate({repeats}, system.time(fit())[["elapsed"]]))
        cat(last[["Mean(R)"]], last[["Quantile.0.025(R)"]], last[["Quantile.0.975(R)"]], seconds)
    """
    reply = subprocess.run(
        ["Rscript", "-e", script], input=" ".join(map(str, counts)), text=True, capture_output=True, check=True
    )
    *estimate, seconds = map(float, reply.stdout.split())
    return estimate, seconds
