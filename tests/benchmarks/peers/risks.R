# Poisson fits of mgcv by REML, to each column of cases. Argument: "spline", through the centroids at rank 25,
# or "mrf", a Markov random field of full rank. The predictions are the risks, column after column.
source(file.path(dirname(sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE))), "common.R"))
suppressMessages(library(mgcv))
regions <- input("regions.csv")
regions$id <- factor(seq_len(nrow(regions)))
pairs <- input("neighbours.csv")
neighbours <- split(pairs$b, factor(pairs$a, levels(regions$id)))

model <- switch(arguments[2],
  spline = cases ~ s(x, y, k = 25) + offset(log(expected)),
  mrf = cases ~ s(id, bs = "mrf", xt = list(nb = neighbours)) + offset(log(expected))
)
# With its scale fixed this is the Poisson likelihood, and it takes fractional cases.
fit <- function(cases) gam(model, quasipoisson, cbind(regions, cases), method = "REML", scale = 1)
seconds <- system.time(fits <- lapply(input("cases.csv"), fit))[["elapsed"]]
report(seconds, sum(fits[[1]]$edf), sapply(fits, fitted) / regions$expected)
