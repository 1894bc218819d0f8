# Writes huber.csv and weave.csv. Run `Rscript make_values.R` in this folder.
options(digits = 17)
meuse <- read.csv("../gstat/meuse.csv")
huber <- do.call(rbind, lapply(c(1, 1.345), function(k) {
  fit <- MASS::rlm(log(zinc) ~ sqrt(dist), meuse, k = k, k2 = k, scale.est = "Huber",
                   acc = 1e-13, maxit = 1000)
  data.frame(k = k, intercept = coef(fit)[[1]], slope = coef(fit)[[2]], scale = fit$s)
}))
write.csv(huber, "huber.csv", row.names = FALSE)

series <- read.csv("../../../config/data/global_temperature.csv")
series$t <- series$year - 1949
fit <- lm(anomaly_c ~ t + I(t^2), series)
covariance <- sandwich::weave(fit, method = "smooth",
                              acf = function(x) sandwich::isoacf(x, weave1 = TRUE))
write.csv(unname(covariance), "weave.csv", row.names = FALSE)
