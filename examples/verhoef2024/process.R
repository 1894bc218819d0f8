# Counts or binary data at 200 sites, and their latent field w on a 10 x 10 grid.
counts <- function(family) {
  steps <- (1:10 - 0.5) / 10
  places <- rbind(matrix(runif(400), 200), as.matrix(expand.grid(steps, steps)))
  x <- rnorm(300)
  t <- rbinom(300, 1, 0.5)
  terms <- data.frame(x, t, xt = x * t)
  beta <- c(intercept = 0.5, x = 0.5, t = -0.5, xt = 0.5)
  covariance <- exp(-as.matrix(dist(places))) + diag(0.0001, 300)
  w <- drop(cbind(1, as.matrix(terms)) %*% beta + crossprod(chol(covariance), rnorm(300)))
  seen <- 1:200
  list(
    coords = places[seen, ],
    values = if (family == "poisson") rpois(200, exp(w[seen])) else rbinom(200, 1, plogis(w[seen])),
    covariates = terms[seen, ],
    targets = places[-seen, ],
    target_covariates = terms[-seen, ],
    target_signal = w[-seen],
    estimands = beta
  )
}
