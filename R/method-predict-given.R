# A quantity for the patients who have survived to a time g, computed from `quantity(name, at)`, which is for all
# patients. Both are lists of a `log` and its `gradient`.
given_survival <- function(quantity, wanted, at) {
  g <- rep(wanted$given, length(at))
  alive <- quantity("surv", g)
  conditional <- switch(wanted$quantity,
    surv = {
      later <- quantity("surv", pmax(at, g))
      list(log = later$log - alive$log, gradient = later$gradient - alive$gradient)
    },
    hazard = {
      if (any(at < g)) abort("The `times` of a hazard must not be before `given`.")
      quantity("hazard", at)
    },
    quantile = given_quantile(quantity, at, alive),
    given_mean(quantity, wanted$quantity, at, g, alive)
  )
  # With so few left, a difference of shares or of means has lost its digits.
  if (wanted$quantity %in% c("quantile", "mean", "rmst") && any(alive$log < log(least_alive), na.rm = TRUE)) {
    abort("The fit gives some of these patients next to no chance of surviving to `given`. Choose an earlier time.")
  }
  list(log = conditional$log, gradient = conditional$gradient, unknown = alive$unknown)
}

least_alive <- 1e-7

# The t with S(t) = (1 - p) S(g). As log S(g) rises, log t falls by 1 / (t h(t)) as much.
given_quantile <- function(quantity, p, alive) {
  known <- function(x) replace(x, is.na(x), 0.5)
  time <- quantity("quantile", known(-expm1(log1p(-p) + pmax(alive$log, log(least_alive)))))
  hazard <- quantity("hazard", known(exp(time$log)))
  list(log = time$log, gradient = time$gradient - alive$gradient / exp(time$log + hazard$log))
}

# g + (R(t) - R(g)) / S(g), where R is the restricted mean; the mean is R at infinity.
given_mean <- function(quantity, name, at, g, alive) {
  whole <- quantity(name, pmax(at, g))
  past <- quantity("rmst", g)
  share <- function(part) exp(part$log - alive$log)
  left <- share(whole) - share(past)
  value <- (if (name == "rmst") pmin(at, g) else g) + left
  slope <- share(whole) * whole$gradient - share(past) * past$gradient - left * alive$gradient
  list(log = log(value), gradient = slope / value)
}
