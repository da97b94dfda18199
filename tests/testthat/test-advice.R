# Every call that a message recommends succeeds on the data that raised it.

# The arguments and the response with which the rows of `decorated()` are of each kind.
row_kinds <- list(
  plain = list(), weights = list(weights = quote(w)), counts = list(freq = quote(count)), clusters = list(),
  weighted_counts = list(weights = quote(w), freq = quote(count)),
  intervals = list(response = quote(Surv(time, high, type = "interval2"))),
  entry = list(response = quote(Surv(entry, time, status))),
  pieces = list(response = quote(Surv(tstart, time, status)), id = quote(patient))
)

decorated <- function(data, kind) {
  n <- nrow(data)
  data <- cbind(data, patient = seq_len(n), w = runif(n, 1, 1.5), count = rep_len(c(rep(1, 9), 2), n))
  data$site <- (sample(n) + 1L) %/% 2L
  data$high <- ifelse(data$status == 1, 1.05 * data$time, NA)
  data$entry <- data[["entry"]] %||% (runif(n, 0, 0.1) * data$time)
  if (kind == "pieces") survSplit(Surv(time, status) ~ ., data, cut = median(data$time)) else data
}

of_kind <- function(call, data, kind) {
  extra <- row_kinds[[kind]]
  call$formula[[2L]] <- extra$response %||% call$formula[[2L]]
  if (kind == "clusters") call$formula[[3L]] <- bquote(.(call$formula[[3L]]) + cluster(site))
  extra$response <- NULL
  call[c("data", names(extra))] <- c(list(decorated(data, kind)), extra)
  call
}

changed <- function(call, ...) replace(call, ...names(), list(...))

# The same rows for another function, with only those other arguments that are given.
moved <- function(call, to, ...) {
  call <- call[names(call) %in% c("", "formula", "data", "weights", "id", "freq")]
  call[[1L]] <- as.name(to)
  changed(call, ...)
}

# For each piece of advice, the call that follows it. It is given the message too.
remedies <- list(
  `Use method = "conditional"` = function(call, text) changed(call, method = "conditional"),
  `mdpde() with method` = function(call, text) moved(call, "mdpde", method = "conditional"),
  `robsurvdiff()` = function(call, text) moved(call, "robsurvdiff", alpha = 0.5),
  `robcoxph()` = function(call, text) moved(call, "robcoxph"),
  `select_dist()` = function(call, text) {
    bquote(select_dist(.(if (call[[1L]] == "robwald") moved(call, "mdpde") else call)))
  },
  `permute = 999` = function(call, text) changed(call, permute = 19),
  `boot = 999` = function(call, text) {
    if (call[[1L]] == "robwald") changed(call, boot = 19) else bquote(robwald(.(call), boot = 19))
  },
  `small.sample = TRUE` = function(call, text) changed(call, small.sample = TRUE),
  `leverage = TRUE` = function(call, text) changed(call, leverage = TRUE),
  `without cure_dist()` = function(call, text) changed(call, dist = "weibull"),
  `an alpha well above` = function(call, text) changed(call, alpha = 1),
  `an alpha below` = function(call, text) {
    changed(call, alpha = 0.9 * as.numeric(sub(".*alpha below ([0-9.]+),.*", "\\1", text)))
  },
  `in strata()` = function(call, text) {
    call$formula[[3L]] <- bquote(.(call$formula[[3L]]) + strata(.(call$adjust[[2L]])))
    call[names(call) != "adjust"]
  },
  `the argument \`id\`` = function(call, text) changed(call, id = quote(patient))
)

# `call` must raise the warning of a `class`, and all the advice of that must give a result.
expect_advice <- function(call, class, label = deparse1(call[[1L]])) {
  doubts <- without_doubts(eval(call))$doubts
  text <- unlist(lapply(doubts, function(one) if (one$class == paste0("robwald_", class)) one$text))
  advised <- Filter(function(advice) any(grepl(advice, text, fixed = TRUE)), names(remedies))
  expect(length(advised) > 0L, paste("No advice on", class, "for", label, text))
  for (advice in advised) {
    follow <- function() suppressWarnings(eval(remedies[[advice]](call, text)), classes = "robwald_warning")
    failure <- tryCatch(is.null(follow()), error = conditionMessage)
    expect(isFALSE(failure), paste(advice, "fails for", label, ":", failure))
  }
  invisible(text)
}

expect_advice_for <- function(calls, data, class, kinds = names(row_kinds)) {
  for (call in calls) {
    for (kind in kinds) expect_advice(of_kind(call, data, kind), class, paste(call[[1L]], "with", kind))
  }
}

# Two arms of evenly spread lifetimes, which are followed until `end`.
even_arms <- function(n, shape = 2, end = Inf) {
  life <- rep(qweibull(ppoints(n), shape, 10), each = 2L) * c(1, 1.2)
  data.frame(time = pmin(life, end), status = as.integer(life <= end), arm = gl(2L, 1L, 2L * n))
}

group_test <- quote(robwald(formula = Surv(time, status) ~ arm, null = "median", alpha = 0.5))
group_fit <- quote(mdpde(formula = Surv(time, status) ~ arm))
regression <- quote(robsurvreg(formula = Surv(time, status) ~ arm))
own_psi <- quote(mestimate(
  formula = Surv(time, status) ~ arm, psi = function(x, theta) cbind(log(x) - theta), start = c(centre = 2)
))

test_that("the advice works where km is not valid", {
  withr::local_seed(1)
  short <- even_arms(100L, end = 14)
  heavy <- transform(even_arms(100L), status = time < 12 | time > 21)
  km_kinds <- c("plain", "counts", "pieces")
  expect_advice_for(list(group_test, group_fit), short, "short_followup", km_kinds)
  expect_advice_for(list(group_test, group_fit), heavy, "heavy_weight", km_kinds)
  expect_advice_for(list(group_test, group_fit), even_arms(100L, 0.6), "falling_hazard", km_kinds)
  expect_advice_for(list(own_psi), short, "short_followup", "plain")
  expect_advice_for(list(own_psi), heavy, "heavy_weight", "plain")
})

test_that("the advice works where follow-up is unequal", {
  skip_on_cran()
  withr::local_seed(1)
  data <- even_arms(100L, end = c(9, 40))
  expect_advice_for(list(changed(group_test, method = "conditional"), regression), data, "unequal_followup")
  adjusted <- quote(robsurvdiff(formula = Surv(time, status) ~ arm, adjust = ~z, alpha = 0.5))
  data$z <- rep(0:1, each = 2L)
  expect_advice_for(list(adjusted), data, "unequal_followup", c("plain", "counts", "entry", "pieces"))
})

test_that("the advice works where the sample is small", {
  skip_on_cran()
  withr::local_seed(1)
  data <- even_arms(20L)
  margin <- changed(group_test, null = "median[1] / median[2] = 1.25")
  calls <- list(group_test, margin, group_fit)
  expect_advice_for(calls, data, "few_events", setdiff(names(row_kinds), "clusters"))
  expect_advice_for(list(own_psi), data, "few_events", "plain")
  expect_advice_for(list(regression), even_arms(12L), "few_events", setdiff(names(row_kinds), "clusters"))
  expect_advice_for(c(calls, regression), data, "few_clusters", "clusters")
  changing <- of_kind(changed(regression, formula = quote(y ~ arm + I(tstart > 0 & site %% 2 == 0))), data, "pieces")
  expect_advice(changing, "few_clusters")
})

test_that("the advice works where the model or a few rows decide", {
  skip_on_cran()
  withr::local_seed(1)
  data <- even_arms(100L)
  outlying <- transform(even_arms(100L, 4), time = time * ifelse(seq_len(200) %% 8 < 2, 30, 1))
  calls <- list(changed(group_test, method = "conditional"), regression)
  expect_advice_for(calls, outlying, "branch")
  cured <- lapply(calls, changed, dist = quote(cure_dist("weibull")))
  plateau <- transform(even_arms(100L, end = 18), status = status * (seq_len(200) %% 8 > 1))
  plateau$time[plateau$status == 0] <- 18
  expect_advice_for(cured, plateau, "short_cure")
  data$z <- rnorm(200)
  miscoded <- transform(data, time = time * exp(z), z = replace(z, 1:10 * 19, 30))
  expect_advice_for(list(changed(regression, formula = quote(Surv(time, status) ~ z), alpha = 0)), miscoded, "leverage")
})

test_that("the advice works where rows enter late or lack their patients", {
  withr::local_seed(1)
  late <- data.frame(entry = runif(400, 0, 20), status = 1, arm = gl(2L, 200L))
  late$time <- sqrt(late$entry^2 + 100 * rexp(400))
  for (call in list(group_test, regression)) {
    for (kind in c("plain", "weights", "counts", "clusters")) {
      call$formula[[2L]] <- row_kinds$entry$response
      expect_advice(of_kind(changed(call, alpha = 0.9), late, kind), "late_entry", kind)
    }
  }
  pieces <- of_kind(changed(group_test, boot = 19), even_arms(100L), "pieces")
  pieces$id <- NULL
  expect_advice(pieces, "needs_id")
  expect_advice(changed(pieces, weights = quote(w)), "needs_id")
  recurrent <- quote(robsurvreg(formula = Surv(tstart, tstop, status) ~ treat, data = transform(cgd, patient = id)))
  expect_advice(recurrent, "needs_id")
})

# For each piece of advice that changes a setting, the arguments of update() that follow it.
advised_settings <- function(text) {
  number <- function(pattern) as.numeric(sub(paste0(".*", pattern, "([0-9.]*[0-9]).*"), "\\1", text))
  says <- function(words) grepl(words, text, fixed = TRUE)
  Filter(length, list(
    if (says("method = \"conditional\"")) list(method = "conditional"),
    if (says("permute = 999")) c(list(permute = 9), if (says("boot = 0")) list(boot = 0)),
    if (says("Use boot = 999")) c(list(boot = 9), if (says("permute = 0")) list(permute = 0)),
    if (says("Use small.sample")) c(list(small.sample = TRUE), alpha = if (says("only at")) number("at alpha = ")),
    if (says("where the small-sample")) list(alpha = number("Use alpha = ")),
    if (says("leverage = TRUE shows")) list(leverage = TRUE),
    if (says("without cure_dist()")) list(dist = "weibull"),
    if (says("an alpha below")) list(alpha = 0.9 * number("alpha below ")),
    if (says("an alpha well above")) list(alpha = 1),
    if (says("a smaller alpha")) list(alpha = 0.05),
    if (says("use alpha = 0")) list(alpha = 0)
  ))
}

# Each such piece of advice in an object's warning of a `class` must remove that warning from the object.
expect_remedied <- function(object, class) {
  text <- doubt_of(object, class)$text
  label <- paste(class, "of", deparse1(object$call[1:2]))
  expect(length(text) == 1L, paste("No warning", label))
  remedied <- lapply(advised_settings(text), function(settings) do.call(update, c(list(object), settings)))
  if (grepl("robwald() with boot = 999", text, fixed = TRUE)) {
    remedied <- c(remedied, list(robwald(object, alpha = object$alpha, boot = 9)))
  }
  expect(length(remedied) > 0L, paste("No advice on", label, ":", text))
  for (result in remedied) expect(is.null(doubt_of(result, class)), paste("Not removed:", label, ":", text))
}

# A regression's robust fit at one alpha, the test of that, and the test of the survival package's fit.
regression_objects <- function(fitter, formula, data, alpha = 0.5) {
  ordinary <- do.call(fitter, list(formula, data))
  fit <- do.call(paste0("rob", fitter), list(formula, data, alpha))
  list(fit, robwald(fit, attr(terms(formula), "term.labels")[1L], alpha = alpha), robwald(ordinary, alpha = alpha))
}

# The fit of some groups at one alpha, the test of that, and the tests of their formula and of their bare response.
group_objects <- function(data, alpha = 0.5, response = with(data, Surv(time, status)), ...) {
  fit <- mdpde(response ~ arm, data, alpha, ...)
  list(
    fit, robwald(fit, "median", alpha = alpha), robwald(response ~ arm, data, "median", alpha = alpha, ...),
    robwald(response, data$arm, "median", alpha = alpha, ...)
  )
}

test_that("each change of a setting that is advised removes the warning from every kind of fit and test", {
  skip_on_cran()
  withr::local_seed(1)
  local_muffled(c("robwald_unreliable", "robwald_crossing"))
  data <- transform(even_arms(100L), z = rnorm(200), site = sample(rep(1:20, 10L)))
  small <- transform(even_arms(12L), site = rep(1:2, each = 2L))
  outlying <- transform(even_arms(100L, 4), time = time * ifelse(seq_len(200) %% 8 < 2, 30, 1))
  miscoded <- transform(data, time = time * exp(z), z = replace(z, 1:5 * 19, 30))
  plateau <- transform(even_arms(100L, end = 18), status = status * (seq_len(200) %% 8 > 1))
  plateau$time[plateau$status == 0] <- 18
  late <- data.frame(entry = runif(400, 0, 20), status = 1, arm = gl(2L, 200L))
  late$time <- sqrt(late$entry^2 + 100 * rexp(400))
  cured <- function(objects) lapply(objects, update, dist = cure_dist("weibull"))
  both <- function(...) c(regression_objects("coxph", ...), regression_objects("survreg", ...))
  conditional <- function(data) {
    c(group_objects(data, method = "conditional"), regression_objects("survreg", by_arm, data))
  }
  few <- group_objects(even_arms(20L))
  objects <- list(
    short_followup = group_objects(even_arms(100L, end = 14)),
    heavy_weight = group_objects(transform(even_arms(100L), status = time < 12 | time > 21)),
    falling_hazard = group_objects(even_arms(100L, 0.6)),
    few_events = c(
      few, regression_objects("survreg", by_arm, small), regression_objects("survreg", by_arm, small, 1),
      lapply(regression_objects("survreg", by_arm, small, 1), update, small.sample = TRUE),
      lapply(regression_objects("coxph", by_arm, small), update, robust = TRUE),
      regression_objects("survreg", Surv(time, status) ~ arm + strata(site), small),
      list(robwald(Surv(time / 9, time, status) ~ arm, even_arms(20L), alpha = 0, permute = 9)),
      list(robwald(by_arm, even_arms(9L), alpha = 0, boot = 9))
    ),
    few_clusters = both(Surv(time, status) ~ arm + cluster(site), data),
    branch = conditional(outlying),
    leverage = both(Surv(time, status) ~ z, miscoded, 0),
    short_cure = cured(conditional(plateau)),
    late_entry = c(
      group_objects(late, 0.9, with(late, Surv(entry, time, status))),
      regression_objects("coxph", Surv(age, age + time / 365.25, status == 2) ~ log(bili), pbc)
    ),
    offset = regression_objects("coxph", Surv(time, status) ~ arm + offset(-50 * (site %% 3 == 0)), data)
  )
  for (class in names(objects)) {
    # Some resamples of these small samples have no estimate.
    for (object in objects[[class]]) suppressWarnings(expect_remedied(object, class), "robwald_warning")
  }
})

test_that("advice that a test cannot take itself names the fit", {
  local_muffled("robwald_unreliable")
  cox <- coxph(Surv(tstart, tstop, status) ~ treat, cgd)
  expect_match(doubt_of(robwald(cox, alpha = 0), "needs_id")$text, "give `id` to the fit and test it again")
  expect_null(doubt_of(robwald(update(cox, id = id), alpha = 0), "needs_id"))
  visits <- transform(even_arms(100L, end = c(9, 40)), high = ifelse(status == 1, 1.05 * time, NA))
  test <- robwald(survreg(Surv(time, high, type = "interval2") ~ arm, visits), alpha = 0)
  expect_match(doubt_of(test, "unequal_followup")$text, "this warning stays.*select_dist\\(\\) of the robsurvreg")
})

test_that("a failure at alpha = 0 does not advise a smaller alpha", {
  cox <- fit_model(robcoxph(Surv(time, status) ~ sex, lung))
  groups <- fit_model(mdpde(by_trt, veteran))
  for (case in list(list(cox, "no_convergence"), list(groups, "no_convergence"), list(groups, "collapse"))) {
    failures <- lapply(1:2, function(index) list(index = index, group = 1L, fault = list(code = case[[2L]])))
    reasons <- failure_reasons(list(estimate = matrix(NaN, 1L, 2L), failures = failures, alpha = c(0, 0.5)), case[[1L]])
    expect_identical(grepl("smaller alpha", reasons), c(FALSE, TRUE))
  }
  expect_identical(fit_alphas(cox, robcoxph(Surv(time, status) ~ sex, lung)$sample, 0)$alpha, 0)
})

test_that("the advice of errors works", {
  local_muffled("robwald_unreliable")
  clustered <- robsurvreg(Surv(time, status) ~ sex + age + cluster(inst), lung)
  expect_refusal(robwald(clustered, "sex", permute = 9), "one by one. Use `boot`")
  expect_no_error(robwald(clustered, "sex", alpha = 0.5, boot = 9))
  expect_refusal(robwald(clustered, alternative = "less"), "Give `null` one equation")
  expect_message(mdpde(by_trt, transform(veteran, w = 1e6), weights = w), "too many for `freq`")
  expect_message(weighted <- mdpde(by_trt, veteran, weights = age), "as `freq`.*method = \"conditional\"")
  expect_equal(coef(mdpde(by_trt, veteran, freq = age, method = "conditional")), coef(weighted))
  expect_refusal(AIC(eval(changed(own_psi, data = even_arms(20L)))), "no likelihood. See influence_curve")
  expect_refusal(mdpde(Surv(time, status) ~ trt + strata(prior), veteran, weights = age), "use robsurvreg")
  expect_no_error(robsurvreg(Surv(time, status) ~ trt + prior + strata(prior), veteran, weights = age / 60))
})
