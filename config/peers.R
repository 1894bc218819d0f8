# gstat as a method for any study: {method: "peers.R:gstat"}. peers.py has other packages.

# Ordinary kriging in the plane, with the bins, starting values and models that automap chooses.
gstat <- function(coords, values, targets) {
  if (ncol(coords) != 2) stop("this method takes two coordinates, not ", ncol(coords))
  if (is.matrix(values)) stop("this method takes one realization, not ", nrow(values))
  data <- data.frame(x = coords[, 1], y = coords[, 2], z = values)
  diagonal <- sqrt(diff(range(data$x))^2 + diff(range(data$y))^2)
  edges <- c(2, 4, 6, 9, 12, 15, 25, 35, 50, 65, 80, 100) * 0.0035 * diagonal
  repeat {
    bins <- gstat::variogram(z ~ 1, ~ x + y, data, boundaries = edges)
    if (min(bins$np) >= 5) break
    edges <- edges[-1]
  }

  nugget <- min(bins$gamma)
  sill <- (max(bins$gamma) + median(bins$gamma)) / 2 - nugget
  kappas <- c(0.5, 0.5, 0.5, 0.05, seq(0.2, 2, 0.1), 5, 10)
  shapes <- c("Sph", "Exp", "Gau", rep("Ste", length(kappas) - 3))
  fits <- Map(function(shape, kappa) {
    start <- gstat::vgm(sill, shape, diagonal / 10, nugget, kappa = kappa)
    try(suppressWarnings(gstat::fit.variogram(bins, start)), silent = TRUE)
  }, shapes, kappas)
  fits <- Filter(function(fit) is.data.frame(fit) && min(fit$psill, fit$range) >= 0, fits)
  best <- fits[[which.min(sapply(fits, attr, "SSErr"))]]

  new <- data.frame(x = targets[, 1], y = targets[, 2])
  kriged <- gstat::krige(z ~ 1, ~ x + y, data, new, model = best, debug.level = 0)
  list(mean = kriged$var1.pred, sd = sqrt(pmax(kriged$var1.var, 0)))
}
