# Rscript r_peers.R TASK FOLDER: write the peer's CPU seconds, then its answer, to answer.txt.
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
setwd(arguments[2])
for (package in if (task == "reml") "fields" else c("sp", "gstat")) {
  if (!suppressMessages(require(package, character.only = TRUE))) quit(status = 3)
}
data <- read.table("data.txt", col.names = c("x", "y", "z"))

if (task == "reml") {
  time <- system.time(fit <- spatialProcess(
    data[1:2], data$z, mKrig.args = list(m = 1), REML = TRUE,
    cov.args = list(Covariance = "Matern", smoothness = 0.5)
  ))
  answer <- c(fit$summary[["sigma2"]], fit$summary[["aRange"]], fit$summary[["tau"]]^2)
} else {
  cutoff <- scan("max_lag.txt", quiet = TRUE)
  coordinates(data) <- ~ x + y
  # Told of the grid, gstat takes its own faster route.
  if (task == "grid") gridded(data) <- TRUE
  time <- system.time(table <- variogram(z ~ 1, data, cutoff = cutoff, width = cutoff / 20))
  answer <- table$gamma
}
write(format(c(time[["user.self"]] + time[["sys.self"]], answer), digits = 17), "answer.txt")
