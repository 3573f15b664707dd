# Reuses one decomposition of fields for replicates of the table named first, whose column `deviation` is
# that of the noise. Writes the seconds of a replicate and the median edf to the file named second.
files <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(fields))
sites <- read.csv(files[1])
noisy <- function() sites$z + rnorm(nrow(sites), sd = sites$deviation)
set.seed(1)
fit <- Tps(cbind(sites$x, sites$y), noisy(), weights = 1 / sites$deviation^2, scale.type = "unscaled",
           give.warnings = FALSE)
edf_of_replicate <- function() KrigFindLambda(fit, y = noisy(), give.warnings = FALSE)$lambda.est["GCV", "trA"]
invisible(replicate(10, edf_of_replicate()))
count <- 200
seconds <- system.time(edf <- replicate(count, edf_of_replicate()))[["elapsed"]]
writeLines(format(c(seconds / count, median(edf)), digits = 12), files[2])
