# Region means as a linear functional term of mgcv, by GCV. Argument: the rank.
source(file.path(dirname(sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE))), "common.R"))
suppressMessages(library(mgcv))
z <- input("data.csv")$z
places <- input("places.csv")
nodes <- input("nodes.csv")
rank <- as.integer(arguments[2])

# Each region has the same number of nodes, of equal weight.
x <- matrix(nodes$x, nrow = length(z), byrow = TRUE)
y <- matrix(nodes$y, nrow = length(z), byrow = TRUE)
share <- matrix(1 / ncol(x), nrow(x), ncol(x))
run <- timed(function() gam(z ~ s(x, y, by = share, k = rank), method = "GCV.Cp"))
report(run$seconds, sum(run$value$edf), predict(run$value, cbind(places, share = 1)))
