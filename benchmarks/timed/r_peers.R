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
} else if (task == "local_kriging") {
  targets <- read.table("targets.txt", col.names = c("x", "y"))
  coordinates(data) <- ~ x + y
  coordinates(targets) <- ~ x + y
  model <- vgm(psill = 1, "Exp", range = 0.2, nugget = 0.1)
  time <- system.time(map <- krige(z ~ 1, data, targets, model, nmax = 30, debug.level = 0))
  answer <- c(map$var1.pred, map$var1.var)
} else {
  cutoff <- scan("max_lag.txt", quiet = TRUE)
  coordinates(data) <- ~ x + y
  # Told of the grid, gstat takes its own faster route.
  if (task == "grid") gridded(data) <- TRUE
  time <- system.time(table <- variogram(z ~ 1, data, cutoff = cutoff, width = cutoff / 20))
  answer <- table$gamma
}
write(format(c(time[["user.self"]] + time[["sys.self"]], answer), digits = 17), "answer.txt")
