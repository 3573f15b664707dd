# Fits the table named first by GCV, as a user of fields would, and writes its edf to the file named second.
files <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(fields))
sites <- read.csv(files[1])
fit <- Tps(cbind(sites$x, sites$y), sites$z, scale.type = "unscaled")
writeLines(format(fit$eff.df, digits = 12), files[2])
