# A thin plate spline that is not negative on a lattice, by quadprog. Argument: lambda.
# It solves the dual, which has a variable for each constraint: the smaller and faster of the two programmes.
source(file.path(dirname(sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE))), "common.R"))
suppressMessages(library(quadprog))
data <- input("data.csv")
places <- input("places.csv")
lattice <- input("lattice.csv")
n <- nrow(data)

green <- function(a, b) {
  squared <- outer(a$x, b$x, "-")^2 + outer(a$y, b$y, "-")^2
  squared * log(squared + (squared == 0)) / (16 * pi)
}
linear <- function(a) cbind(1, a$x, a$y)
basis <- function(a) cbind(green(a, data), linear(a))

run <- timed(function() {
  system <- rbind(basis(data), cbind(t(linear(data)), matrix(0, 3, 3)))
  diag(system)[1:n] <- n * as.numeric(arguments[2])
  held <- basis(lattice)
  solved <- solve(system, cbind(c(data$z, 0, 0, 0), t(held)))
  response <- green(lattice, lattice) - held %*% solved[, -1]
  count <- nrow(lattice)
  # The compact form says that each constraint holds one variable.
  multipliers <- solve.QP.compact(response, -held %*% solved[, 1], matrix(1, 1, count), rbind(1L, 1:count))$solution
  list(multipliers = multipliers, coefficients = solved %*% c(1, -multipliers))
})
report(run$seconds, 0, basis(places) %*% run$value$coefficients + green(places, lattice) %*% run$value$multipliers)
