# A thin plate spline by GCV. Arguments: fields, gss, or mgcv with its rank.
source(file.path(dirname(sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE))), "common.R"))
data <- input("data.csv")
places <- input("places.csv")
peer <- arguments[2]
suppressMessages(library(peer, character.only = TRUE))

if (peer == "fields") {
  run <- timed(function() Tps(cbind(data$x, data$y), data$z, scale.type = "unscaled", give.warnings = FALSE))
  report(run$seconds, run$value$eff.df, predict(run$value, as.matrix(places)))
} else if (peer == "gss") {
  # ssanova0 has a basis function for each site, where ssanova takes a sample of them.
  site <- cbind(data$x, data$y)
  z <- data$z
  run <- timed(function() ssanova0(z ~ site, type = list(site = "tp"), method = "v"))
  fit <- run$value
  edf <- length(z) - sum(residuals(fit)^2) / fit$varht
  report(run$seconds, edf, predict(fit, data.frame(site = I(as.matrix(places)))))
} else {
  rank <- as.integer(arguments[3])
  run <- timed(function() gam(z ~ s(x, y, k = rank), data = data, method = "GCV.Cp"))
  report(run$seconds, sum(run$value$edf), predict(run$value, places))
}
