# A peer's script gets a folder and its own arguments. It reads its input there, and writes result.txt: the
# seconds that the fit took inside the process, the edf, and then the predictions.
arguments <- commandArgs(trailingOnly = TRUE)
input <- function(name) read.csv(file.path(arguments[1], name))

# The fastest of up to five runs, as long as they are short.
timed <- function(work) {
  seconds <- Inf
  for (run in 1:5) {
    gc()
    start <- Sys.time()
    value <- work()
    seconds <- min(seconds, as.numeric(Sys.time() - start, units = "secs"))
    if (seconds > 3) break
  }
  list(value = value, seconds = seconds)
}

report <- function(seconds, edf, predictions) {
  writeLines(sprintf("%.17g", c(seconds, edf, predictions)), file.path(arguments[1], "result.txt"))
}
