# The second arm is followed `longer` times as long as the first.
followed <- function(longer) {
  life <- rep(qweibull(ppoints(150), 1.5), 2)
  end <- rep(c(1, longer), each = 150) * (0.5 + 1:300 %% 23 / 23)
  data.frame(time = pmin(life, end), status = life <= end, arm = gl(2, 150), x = 1:300 %% 2, id = 1:300)
}

followup_text <- function(code) doubt_of(without_doubts(code), "unequal_followup")$text

test_that("the p-value of the censoring times is that of a Poisson deviance, and the least one is quoted", {
  data <- followed(1.5)
  counts <- survdiff(Surv(time, !status) ~ arm, data)
  p <- pchisq(glm(counts$obs ~ 0 + offset(log(counts$exp)), poisson)$deviance, 1, lower.tail = FALSE)
  quoted <- paste0("(log-rank test of the censoring times, p = ", signif(p, 1L), ")")
  groups <- followup_text(robwald(by_arm, data, alpha = 0, method = "conditional"))
  expect_match(groups, paste("the Weibull model is correct, because follow-up differs between the groups", quoted),
    fixed = TRUE
  )
  columns <- followup_text(robsurvreg(Surv(time, status) ~ x + arm, data, 0))
  expect_match(columns, paste("differs with `arm2`", quoted), fixed = TRUE)
  apart <- transform(data, status = id %% 5 == 0, time = time * ifelse(arm == 2, 100, 1))
  expect_match(followup_text(robsurvreg(Surv(time, status) ~ x + arm, apart, 0)), "p < 1e-16")
})

test_that("the remedy for unequal follow-up is a test that takes the data", {
  data <- transform(followed(2), w = c(1, 1.5), n = 2, upper = ifelse(status, time + 0.01, NA))
  expect_match(followup_text(robsurvreg(by_arm, data, 0)), "Use robsurvdiff")
  expect_match(followup_text(robsurvreg(by_arm, data, 0, weights = w)), "Use robcoxph")
  expect_match(followup_text(robsurvreg(Surv(time, status) ~ arm + cluster(id), data, 0)), "Use robcoxph")
  expect_match(followup_text(robsurvreg(by_arm, data, 0, weights = w, freq = n)), "No other test takes these data")
  expect_match(followup_text(robsurvreg(Surv(time, upper, type = "interval2") ~ arm, data, 0)), "No other test takes")
})
