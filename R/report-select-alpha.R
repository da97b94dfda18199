#' Choose alpha from the data
#'
#' Picks the `alpha` whose estimate has the least estimated mean squared error.
#'
#' The criterion is Warwick and Jones's,
#' \deqn{\| \hat\theta_\alpha - \hat\theta_P \|^2 + \mathrm{tr} \, V_\alpha ,}{
#' |theta(alpha) - theta(pilot)|^2 + trace V(alpha),}
#' summed over groups. The first pilot is the fit at `alpha = 1`. As proposed by Basak,
#' Basu and Jones, the winner then becomes the pilot, until a pilot comes up a second
#' time. Distances are measured in \eqn{(\mu, \log\sigma)}{(mu, log sigma)} of log time,
#' and for a regression through the linear predictor, so no unit affects the choice.
#'
#' **For a confirmatory test, fix one `alpha` in the protocol instead**, and read the
#' curve of [robwald()] as a sensitivity analysis. Never pick its smallest p-value. No
#' theory shows that a test keeps its level after this choice;
#' `vignette("methods", "robwald")` reports a simulation of it.
#'
#' @param fit A fit of a built-in family from [mdpde()] or [robsurvreg()], or a [robcoxph()] fit.
#' @param alpha The candidates.
#' @param ... For `plot()`, graphical parameters. Otherwise not used.
#' @return A list of class `select_alpha`, with the fields `alpha`, the choice; `path`,
#'   the pilots in turn; and `curve`, which `as.data.frame()` gives: `alpha`,
#'   `squared.bias`, `variance` and their sum `mse`, measured from the last pilot.
#' @examples
#' fit <- mdpde(Surv(time, status) ~ 1, veteran, subset = trt == 2)
#' choice <- select_alpha(fit)
#' choice
#' plot(choice)
#' update(fit, alpha = choice$alpha)
#' @export
select_alpha <- function(fit, alpha = seq(0, 1, by = 0.05), ...) {
  check_arguments(...)
  check_given(fit, "fit", "a fit from mdpde() or robsurvreg()")
  if (!inherits(fit, "robwald_fit") || !is.null(fit$estimator$user_function)) {
    abort(
      "`fit` must be a fit of a built-in family from mdpde() or robsurvreg(), or a robcoxph() fit. ",
      "The choice needs a measure of distance without units, which a user's parameters do not have."
    )
  }
  fit <- checked_result(fit)
  model <- fit_model(fit)
  alpha <- sort(unique(check_alpha(alpha)))
  grid <- c(alpha, 1)
  sample <- core_sample(model, fit$sample)
  request <- list(spec = core_spec(model, grid), sample = sample, candidates = length(alpha))
  passes <- expected_passes(length(grid) * model$groups, model$estimator$method == "km")
  reply <- call_long_core(core_select, request, model, passes)
  reasons <- failure_reasons(as_fits(reply$fits, model), model, grid)
  selection <- reply$selection
  if (is.null(selection)) {
    abort(
      "To choose alpha, the model needs an estimate at the pilot value, alpha = 1, and at one candidate or more. ",
      paste(describe_reasons(reasons[!duplicated(grid)], unique(grid)), collapse = "\n"),
      class = "robwald_no_estimate"
    )
  }
  report_reasons(reasons[seq_along(alpha)], alpha)
  path <- unique(grid[selection$path])
  bias <- nan_to_na(selection$squared_bias)
  variance <- nan_to_na(selection$variance)
  new_result(class = "select_alpha", list(
    alpha = path[length(path)], path = path,
    curve = new_table(alpha = alpha, squared.bias = bias, variance = variance, mse = bias + variance),
    title = fit$sample$title, estimator = fit$estimator, short_followup = fit$short_followup
  ))
}

#' @export
print.select_alpha <- function(x, ...) {
  check_passed_arguments(..., .refused = unprintable_arguments(...))
  result <- current_format(x)
  cat_title("Choice of alpha by estimated mean squared error")
  cat_field("Data", result$title)
  cat_field("Model", describe_estimator(result$estimator))
  cat_field("Pilots", paste(format_number(result$path), collapse = ", then "))
  cat_field("Choice", label_alpha(result$alpha))
  cat_notes("A test may reject too often if its alpha was chosen from the same data.", x$short_followup)
  invisible(x)
}

#' @export
as.data.frame.select_alpha <- function(x, row.names = NULL, optional = FALSE, ...) {
  current_format(x)$curve
}

#' @rdname select_alpha
#' @param x A result of `select_alpha()`.
#' @export
plot.select_alpha <- function(x, ...) {
  errors <- as.data.frame(x)
  parts <- c(mse = "Sum", variance = "Variance", squared.bias = "Squared bias")
  draw_lines(
    rep(errors$alpha, 3L), unlist(errors[names(parts)]), rep(parts, each = nrow(errors)),
    defaults = list(xlab = alpha_label, ylab = "Estimated error"), given = list(...)
  )
  graphics::abline(v = x$alpha, lty = 3L, col = "grey30")
  graphics::points(x$alpha, errors$mse[errors$alpha == x$alpha], pch = 16L)
  invisible(errors)
}
