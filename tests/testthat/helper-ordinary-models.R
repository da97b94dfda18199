# A generator of the coxph() and survreg() fits that users make, and of what then happens to their data.

ordinary_data <- function(n) {
  data <- data.frame(
    arm = factor(sample(c("A", "B", "C"), n, TRUE), sample(c("A", "B", "C"))), age = round(rnorm(n, 60, 10)),
    grade = ordered(sample(1:3, n, TRUE), 1:sample(3:4, 1L)), text = sample(c("low", "High", "mid"), n, TRUE),
    flag = runif(n) < 0.5, lab = rlnorm(n, 0, 0.5), sex = sample(1:2, n, TRUE), site = sample(letters[1:3], n, TRUE),
    seen = as.Date("2020-01-01") + sample(900L, n, TRUE), wait = as.difftime(runif(n, 0, 50), units = "days"),
    empty = factor(sample(2:4, n, TRUE), 1:4), rare = FALSE, family = sample(n %/% 3L, n, TRUE), id = seq_len(n),
    count = sample(1:3, n, TRUE), weight = runif(n, 0.5, 2), shift = rnorm(n, 0, 0.2)
  )
  life <- rweibull(n, 1.3, 100 * exp(0.3 * data$flag - 0.01 * (data$age - 60)))
  end <- runif(n, 50, 400)
  data$time <- sample(list(identity, ceiling, function(time) ceiling(time / 10) * 0.1 * 3), 1L)[[1L]](pmin(life, end))
  data$status <- as.integer(life <= end)
  data$entry <- data$time * runif(n, 0, 0.5) * (runif(n) < 0.5)
  data$visit <- ifelse(data$status == 1L, 1.2 * data$time, NA)
  data$rare[which(data$status == 0L)[1:4]] <- TRUE
  data$twin <- 2 * data$age
  for (name in sample(c("age", "text", "time", "weight", "family"), sample(0:2, 1L))) data[sample(n, 4L), name] <- NA
  if (runif(1L) < 0.3) contrasts(data$arm) <- contr.helmert(3L)
  if (runif(1L) < 0.3) row.names(data) <- paste0("p", sample(n))
  data
}

ordinary_terms <- c(
  "arm", "age", "grade", "text", "flag", "log(lab)", "factor(sex)", "seen", "wait", "empty", "age + twin", "arm * age",
  "flag:text", "lab:arm + arm", "splines::ns(age, 3)", "poly(lab, 2)", "scale(lab)", "I(lab > median(lab))",
  "cut(lab, c(0, 1, 2, Inf))", "relevel(factor(site), \"b\")", "sex + rare"
)

ordinary_call <- function(cox) {
  maybe <- function(chance, choices) if (runif(1L) < chance) choices[[sample(length(choices), 1L)]]
  strata <- c("strata(site)", "strata(site, sex)", "strata(sex) + strata(flag)")
  if (cox) strata <- c(strata, "age:strata(sex) + strata(sex)", "text * strata(flag)", "lab:strata(site)")
  stratum <- maybe(0.35, strata)
  terms <- c(sample(ordinary_terms, sample(3L, 1L)), stratum, maybe(0.15, "offset(shift)"))
  censored <- c("Surv(time, visit, type = \"interval2\")", "Surv(time, status, type = \"left\")")
  response <- maybe(0.25, if (cox) "Surv(entry, time, status)" else censored)
  # Without arm A a contrast can be a constant -1, on which survreg() of survival 3.5-3 itself corrupts memory.
  subsets <- expression(arm != "A", age > limit, -(1:5))[c(cox, TRUE, TRUE)]
  formula <- str2lang(paste(response %||% "Surv(time, status)", "~", paste(sample(terms), collapse = " + ")))
  arguments <- list(
    data = quote(trial), weights = maybe(0.3, expression(count, weight)),
    cluster = maybe(0.2, expression(family)), na.action = maybe(0.2, expression(na.exclude)),
    subset = maybe(0.3, subsets),
    y = maybe(0.1, FALSE), x = maybe(0.1, TRUE), robust = if (is.null(response)) maybe(0.15, TRUE),
    id = if (cox) maybe(0.2, expression(id, family)), ties = if (cox) maybe(0.3, "breslow"),
    timefix = if (cox) maybe(0.1, FALSE),
    dist = if (!cox) maybe(0.6, c("lognormal", "loglogistic", if (is.null(stratum)) "exponential"))
  )
  as.call(c(if (cox) quote(coxph) else quote(survreg), formula, arguments[lengths(arguments) > 0L]))
}

# What happens after the fit, in its environment. The fit may be refused after the last two, and after the two before
# those if it kept no row names.
aftermaths <- alist(
  nothing = NULL, kept = rm(trial), given = rm(trial), relevelled = trial$arm <- relevel(trial$arm, "C"),
  loop = limit <- 0, sorted = trial <- trial[order(trial$lab), ], gone = rm(trial),
  changed = trial[c("age", "lab", "family", "site")] <- trial[rev(trial$id), c("age", "lab", "family", "site")]
)

# The `outcome` of one generated model: "right", "refused" for its true reason, "unfitted" if survival itself gives no
# usable fit, or else what went wrong.
try_ordinary_model <- function(seed) {
  set.seed(seed)
  cox <- runif(1L) < 0.65
  trial <- ordinary_data(sample(120:260, 1L))
  env <- list2env(list(trial = trial, limit = 50), parent = globalenv())
  call <- ordinary_call(cox)
  aftermath <- sample(names(aftermaths), 1L)
  if (aftermath == "kept") call$model <- TRUE
  coding <- sample(c("contr.treatment", "contr.sum", "contr.SAS"), 1L)
  converged <- TRUE
  fit <- withr::with_options(list(contrasts = c(coding, "contr.poly")), withCallingHandlers(
    tryCatch(eval(call, env), error = function(e) NULL),
    warning = function(w) {
      if (grepl("Ran out of iterations", conditionMessage(w))) converged <<- FALSE
      invokeRestart("muffleWarning")
    }
  ))
  eval(aftermaths[[aftermath]], env)
  outcome <- if (is.null(fit) || !converged || anyNA(fit$var)) "unfitted" else tryCatch(
    compare_with_fit(fit, if (aftermath == "given") trial),
    robwald_error = function(e) {
      reasons <- c(gone = "can no longer be found", changed = "as it is now|have changed")
      if (!cox && is.null(fit[["y"]] %||% fit[["x"]])) reasons[c("loop", "sorted")] <- c("`subset` now", "as it is now")
      true <- aftermath %in% names(reasons) && grepl(reasons[[aftermath]], conditionMessage(e))
      if (true) "refused" else conditionMessage(e)
    }
  )
  list(outcome = outcome, aftermath = aftermath, call = deparse1(call))
}

# Tests one of a fit's finite coefficients.
compare_with_fit <- function(fit, data) {
  estimate <- fit$coefficients
  error <- sqrt(diag(fit$var))[seq_along(estimate)]
  finite <- which(!is.na(estimate) & sqrt(diag(fit$naive.var %||% fit$var))[seq_along(estimate)] < 100)
  if (length(finite) == 0L) {
    return("unfitted")
  }
  j <- finite[sample(length(finite), 1L)]
  test <- suppressWarnings(robwald(fit, setNames(0, names(estimate)[j]), alpha = 0, data = data))
  quoted <- regexec("own variance the fit has p = <?([-0-9.e]*[0-9])", printed <- printed_text(test))
  p <- if (quoted[[1L]][1L] > 0L) as.numeric(regmatches(printed, quoted)[[1L]][2L]) else test$table$p.value
  right <- abs(test$table$estimate - estimate[j]) < 1e-3 * error[j] &&
    abs(p - 2 * pnorm(-abs(estimate[j] / error[j]))) < 1e-3
  if (right) "right" else "wrong"
}
