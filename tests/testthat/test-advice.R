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
  `an alpha away` = function(call, text) changed(call, alpha = 1),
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
  withr::local_seed(1)
  data <- even_arms(100L, end = c(9, 40))
  expect_advice_for(list(changed(group_test, method = "conditional"), regression), data, "unequal_followup")
  adjusted <- quote(robsurvdiff(formula = Surv(time, status) ~ arm, adjust = ~z, alpha = 0.5))
  data$z <- rep(0:1, each = 2L)
  expect_advice_for(list(adjusted), data, "unequal_followup", c("plain", "counts", "entry", "pieces"))
})

test_that("the advice works where the sample is small", {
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
