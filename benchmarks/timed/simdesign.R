# The study of against_simdesign.py, for SimDesign with nlme and gstat.
#
# Rscript simdesign.R REPLICATES FILE writes each replicate's RMSE under each method to the file.

packages <- c("SimDesign", "nlme", "gstat", "sp")
if (!all(vapply(packages, requireNamespace, TRUE, quietly = TRUE))) quit(status = 3)
suppressPackageStartupMessages(for (name in packages) library(name, character.only = TRUE))
arguments <- commandArgs(trailingOnly = TRUE)

design <- createDesign(sites = 100, held = 100, side = 10, sill = 1, range = 1.5, nugget = 0.1)

# What no replicate changes is made once. The approximate covariance of nlme's estimates is not
# needed, and nlminb, its default, is the quicker of its optimisers.
fixed <- list(
  start = vgm(psill = 1, "Exp", range = 1.5, nugget = 0.1),
  correlation = corExp(c(1.5, 0.1), form = ~ x + y, nugget = TRUE),
  control = glsControl(apVar = FALSE)
)

# A Cholesky factor is much quicker than gstat's sequential simulation.
generate <- function(condition, fixed_objects) {
  count <- condition$sites + condition$held
  coords <- matrix(runif(2 * count, 0, condition$side), count, dimnames = list(NULL, c("x", "y")))
  covariance <- condition$sill * exp(-as.matrix(dist(coords)) / condition$range)
  diag(covariance) <- condition$sill + condition$nugget
  list(coords = coords, z = drop(crossprod(chol(covariance), rnorm(count))))
}

analyse <- function(condition, dat, fixed_objects) {
  seen <- seq_len(condition$sites)
  sample <- data.frame(dat$coords[seen, ], z = dat$z[seen])
  sites <- SpatialPointsDataFrame(dat$coords[seen, ], sample["z"])
  targets <- SpatialPoints(dat$coords[-seen, ])

  fit <- gls(z ~ 1, sample, fixed_objects$correlation, control = fixed_objects$control)
  estimates <- coef(fit$modelStruct$corStruct, unconstrained = FALSE)
  reml <- fixed_objects$start
  reml$psill <- fit$sigma^2 * c(estimates[["nugget"]], 1 - estimates[["nugget"]])
  reml$range[2] <- estimates[["range"]]

  empirical <- variogram(z ~ 1, sites, cutoff = 4.5, width = 0.3)
  wls <- suppressWarnings(fit.variogram(empirical, fixed_objects$start))

  # krige0 is quicker than krige, and skips the variances, which an RMSE does not need.
  rmse <- function(model) sqrt(mean((krige0(z ~ 1, sites, targets, model) - dat$z[-seen])^2))
  c(reml = rmse(reml), wls = rmse(wls))
}

summarise <- function(condition, results, fixed_objects) colMeans(results)

study <- runSimulation(
  design, as.integer(arguments[1]), generate, analyse, summarise,
  fixed_objects = fixed, seed = 1, save = FALSE, progress = FALSE, verbose = FALSE
)
write.csv(SimResults(study)[c("reml", "wls")], arguments[2], row.names = FALSE)
