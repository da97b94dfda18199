# A fit of the survival package as the same fit of this one, at alpha = 0.

# The survival package stops iterating once its estimates are within about this many standard errors.
refit_tolerance <- 1e-3

is_survival_fit <- function(x) inherits(x, c("coxph", "survreg"))

# The data are read again as its call asks: where its formula was made if they are there, and otherwise in `env`.
from_survival <- function(x, env) {
  if (inherits(x, c("coxph.penal", "survreg.penal"))) {
    abort("This fit has a penalised term or a frailty, which is not supported. Use splines::ns() or cluster() in it.")
  }
  if (inherits(x, "coxphms")) check_type("mstate")
  call <- x$call
  formula <- whole_formula(x$terms)
  if (!is.null(call[["cluster"]])) formula[[3L]] <- call("+", formula[[3L]], call("cluster", call[["cluster"]]))
  homes <- c(environment(formula), env)
  home <- Find(function(home) is_found(call[["data"]], home, TRUE), homes) %||% abort(
    "The data of this fit, ", ticked(deparse_line(call[["data"]])), ", can no longer be found. ",
    "Load them, or fit it again."
  )
  data <- with_context(eval(call[["data"]], home), "Cannot find the data of this fit")
  call <- as.call(c(as.symbol(class(x)[1L]), formula = formula, as.list(call)[intersect(row_arguments, names(call))]))
  fit <- if (inherits(x, "coxph")) from_coxph(x, formula, data, call) else from_survreg(x, formula, data, call)
  check_same_estimates(x, fit)
  fit
}

from_coxph <- function(x, formula, data, call) {
  input <- cox_input(formula, data, call, "na.omit")
  check_same_data(x, input)
  estimator <- cox_estimator(x$method, !is.null(x[["naive.var"]]), FALSE, input$sample)
  new_fit("robcoxph", estimator, 0, input, call, diagnose = FALSE)
}

survreg_families <- c(
  weibull = "weibull", exponential = "exponential", lognormal = "lognormal", loggaussian = "lognormal",
  loglogistic = "loglogistic"
)

from_survreg <- function(x, formula, data, call) {
  if (!isTRUE(x$dist[[1L]] %in% names(survreg_families))) {
    abort("This survreg() fit must have one of the distributions ", enumerate(quoted(unique(survreg_families))), ".")
  }
  # Its own variance takes whole weights for counts.
  if (is.null(x[["naive.var"]]) && all(x[["weights"]] %% 1 == 0)) names(call)[names(call) == "weights"] <- "freq"
  input <- suppressMessages(read_input(formula, data, call, "na.omit", regression = TRUE))
  check_same_data(x, input)
  options <- list(small.sample = FALSE, leverage = FALSE)
  estimator <- new_estimator(survreg_families[[x$dist]], "conditional", "empirical", options = options)
  new_fit("robsurvreg", estimator, 0, input, call, diagnose = FALSE)
}

# The rows must have the responses, the weights and the linear predictor that the fit holds.
check_same_data <- function(x, input) {
  changed <- function(what) {
    abort("The data have changed since this model was fitted: ", what, ". Fit it again to the data as they are now.")
  }
  rows <- data_rows(input$sample)
  count <- length(x$linear.predictors)
  if (length(rows$time) != count) changed(paste("it used", count, "rows, and there are now", length(rows$time)))
  same <- function(a, b) isTRUE(max(abs(a - b)) <= 1e-6 * max(abs(b), 1))
  response <- function(y) unlist(response_rows(y, seq_len(count))[c("time", "event", "entry")], use.names = FALSE)
  if (!is.null(x[["y"]]) && !same(response(input$frame[[1L]]), response(x$y))) changed("the times or statuses differ")
  if (!same(input$frame[["(freq)"]] %||% rows$weight, x[["weights"]] %||% 1)) changed("the weights differ")
  estimate <- stats::coef(x)[rows$columns$names[!rows$columns$aliased]]
  if (anyNA(estimate)) {
    abort(
      "This fit has no coefficient ", enumerate(ticked(rows$columns$names[!rows$columns$aliased][is.na(estimate)])),
      ". Either the data have changed, or a factor has unused levels or value labels. Use droplevels() or factor() on ",
      "it, and fit the model again."
    )
  }
  shift <- x$linear.predictors - linear_predictor(estimate, rows)
  if (!same(x$linear.predictors - shift[1L], linear_predictor(estimate, rows))) changed("the covariates differ")
}

# survreg() has another variance than the sandwich, so only the estimates are compared there.
check_same_estimates <- function(x, fit) {
  names <- intersect(names(coef(fit, complete = FALSE)), names(stats::coef(x)))
  error <- sqrt(diag(fit$var)[names])
  gaps <- stats::coef(x)[names] - coef(fit)[names]
  if (inherits(x, "coxph")) gaps <- c(gaps, sqrt(diag(x$var))[match(names, names(stats::coef(x)))] - error)
  if (!isTRUE(all(abs(gaps) <= refit_tolerance * error)) || sum(!is.na(stats::coef(x))) != length(names)) {
    abort(
      "At alpha = 0 the refit does not give back the estimates and standard errors of this fit. Its strata or ",
      "clusters may have changed, it may not have converged, or it may use an option that robwald lacks."
    )
  }
}

# The hypothesis of such a fit when none is given.
first_term <- function(fit) {
  if (length(fit$sample$columns$terms) == 0L) abort("The model has no covariates, so give a `null` to test.")
  fit$sample$columns$terms[1L]
}
