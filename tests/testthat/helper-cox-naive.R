# The robust Cox model from its definition in the methods vignette, by a loop over the steps of the baseline hazard.
# It uses nothing of the package.

# `rows` has `entry`, `time`, `event`, `x`, `offset`, `weight`, `leverage`, `stratum` and `cluster`. Each step has its
# jump at a linear predictor of zero, each row's part in the `error` of that, and what the model expects of that error.
naive_cox <- function(rows, alpha, beta, efron = TRUE) {
  x <- rows$x
  case <- rows$weight * rows$leverage
  eta <- drop(x %*% beta) + rows$offset
  score <- 0 * x
  expected <- at_exit <- 0 * eta
  bread <- meat <- 0
  steps <- list()
  for (stratum in unique(rows$stratum)) {
    failures <- which(rows$event & rows$stratum == stratum & case > 0)
    centre <- naive_median(eta[failures], case[failures])
    r <- exp(eta - centre)
    hazard <- 0
    for (time in sort(unique(rows$time[failures]))) {
      at_risk <- rows$stratum == stratum & rows$entry < time & rows$time >= time
      fails <- at_risk & rows$event & rows$time == time
      d <- sum(fails[case > 0])
      e <- r * (hazard + sum(case[fails]) / sum(case[at_risk]) / 2)
      v <- e^(alpha / 2) * exp(-alpha * e)
      w <- v * (1 - 2 * alpha * e / (2 + alpha))
      for (k in seq_len(d) - 1L) {
        f <- at_risk * (1 - efron * fails * k / d)
        total <- sum(case * f * v * r)
        mean <- colSums(case * f * v * r * x) / total
        centred <- sweep(x, 2L, mean)
        h <- w * centred - outer(v, colSums(case * f * w * r * centred) / total)
        jump <- sum((case * v)[fails]) / d / total
        rate <- f * r * jump
        score <- score + rows$leverage * h * (fails / d - rate)
        bread <- bread + crossprod(case * rate * h, centred)
        meat <- meat + crossprod(case * rows$leverage * rate * h, h)
        expected <- expected + rate
        hazard <- hazard + jump
        part <- v / total / exp(centre)
        steps[[length(steps) + 1L]] <- list(
          stratum = stratum, time = time, jump = jump / exp(centre), mean = mean,
          error = case * part * (fails / d - rate), variance = sum(case * rows$leverage * rate * part^2),
          with_score = colSums(case * rows$leverage * rate * part * h)
        )
      }
      at_exit[at_risk] <- ifelse(fails, e, r * hazard)[at_risk]
    }
  }
  inverse <- solve(bread)
  list(
    rows = rows, beta = beta, score = score, dfbeta = rows$weight * score %*% t(inverse), expected = expected,
    at_exit = at_exit, inverse = inverse, variance = inverse %*% meat %*% t(inverse),
    steps = lapply(stats::setNames(nm = names(steps[[1L]])), function(name) sapply(steps, `[[`, name))
  )
}

naive_median <- function(x, weight) {
  below <- cumsum(weight[order(x)]) / sum(weight)
  mean(sort(x)[c(which(below > 0.5 - 1e-12)[1L], which(below > 0.5 + 1e-12)[1L])])
}

# One patient's survival at, or restricted mean to, a `time`; each row's `influence` on it; and its `model_error`.
naive_cox_prediction <- function(model, x, offset, stratum, type, time) {
  steps <- model$steps
  risk <- exp(sum(x * model$beta) + offset)
  used <- steps$stratum == stratum & steps$time <= time
  survival <- exp(-risk * cumsum(c(0, steps$jump[used])))
  areas <- survival * diff(c(0, steps$time[used], time))
  estimate <- if (type == "survival") min(survival) else sum(areas)
  # The derivatives of the estimate in each jump, and in the coefficients.
  slope <- replace(0 * used, used, -risk * if (type == "survival") estimate else rev(cumsum(rev(areas[-1L]))))
  gradient <- (x - steps$mean) %*% (slope * steps$jump)
  variance <- sum(slope^2 * steps$variance) + t(gradient) %*% model$variance %*% gradient +
    2 * t(gradient) %*% model$inverse %*% steps$with_score %*% slope
  list(
    estimate = estimate, model_error = sqrt(drop(variance)),
    influence = drop(steps$error %*% slope + model$dfbeta %*% gradient)
  )
}
