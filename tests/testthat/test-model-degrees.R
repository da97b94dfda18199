rows <- veteran[seq(1, 137, by = 3), ]
plain <- small_sample(robsurvreg(Surv(time, status) ~ celltype + karno, rows))
small <- update(plain, small.sample = TRUE)
x <- model.matrix(plain)[rows$status == 1, ]
residual <- diag(nrow(x)) - x %*% solve(crossprod(x), t(x))

# The degrees of freedom from the whole hat matrix: the sandwich's entries are quadratic forms in the errors.
naive_degrees <- function(contrasts) {
  parts <- qr.Q(qr(x %*% solve(crossprod(x), t(rbind(contrasts))))) / sqrt(diag(residual))
  each <- seq_len(ncol(parts))
  variance <- Vectorize(function(s, t) 2 * sum((residual %*% (parts[, s] * parts[, t] * residual))^2))
  ncol(parts) * (ncol(parts) + 1) / sum(outer(each, each, variance))
}

test_that("the variance is HC3's, and the estimate stays", {
  expect_identical(coef(small), coef(plain))
  left <- replace(rep(1, nrow(rows)), rows$status == 1, diag(residual))
  expect_equal(vcov(small), crossprod(residuals(plain, "dfbeta") / left), ignore_attr = TRUE)
})

test_that("each coefficient has its own t, in every table", {
  degrees <- c(apply(diag(5), 1L, naive_degrees), nrow(x) - 1)
  error <- sqrt(diag(vcov(small)))
  table <- summary(small)$coefficients
  expect_equal(unname(table[, "df"]), degrees)
  expect_equal(table[, "p.value"], 2 * pt(-abs(coef(small) / error), degrees))
  high <- coef(small) + qt(0.975, degrees) * error
  expect_equal(confint(small)[, 2L], high)
  expect_equal(summary(small)$time_ratios[, "conf.high"], exp(high[2:5]))
  test <- robwald(small, "karno", alpha = 0.5)
  expect_equal(unlist(test$table[c("p.value", "conf.high")]), c(table[5L, "p.value"], high[5L]), ignore_attr = TRUE)
  expect_equal(update(test, alternative = "greater")$table$p.value, test$table$p.value / 2)
  expect_output(print(test), "F df den.df")
  skip_if_not_installed("broom")
  expect_equal(broom::tidy(small, conf.int = TRUE)$conf.high, unname(high))
  expect_equal(broom::tidy(test)$conf.high, high[[5L]])
})

test_that("several restrictions are referred to F", {
  degrees <- naive_degrees(diag(5)[2:4, ])
  f <- sum(coef(small)[2:4] * solve(vcov(small)[2:4, 2:4], coef(small)[2:4])) * (degrees - 2) / (3 * degrees)
  expected <- c(3, degrees - 2, f, pf(f, 3, degrees - 2, lower.tail = FALSE))
  expect_equal(unlist(anova(small)["celltype", ], use.names = FALSE), expected)
  table <- robwald(small, "celltype", alpha = 0.5)$table
  expect_equal(unlist(table[c("df", "den.df", "statistic", "p.value")], use.names = FALSE), expected)
})

test_that("a type II test has the same degrees of freedom under any coding", {
  fit <- function(data) robsurvreg(Surv(time, status) ~ factor(trt) * karno, data, small.sample = TRUE)
  expect_equal(anova(fit(rows)), anova(fit(transform(rows, trt = -trt, karno = karno - 50))), tolerance = 1e-6)
})

test_that("predictions and marginal means have the t of their own contrast", {
  found <- predict(small, rows[1L, ], type = "median")
  degrees <- naive_degrees(model.matrix(small)[1L, ])
  expect_equal(found$df, degrees)
  expect_equal(log(found$conf.high / found$estimate), qt(0.975, degrees) * found$std.error / found$estimate)
  skip_if_not_installed("emmeans")
  expect_equal(summary(pairs(emmeans::emmeans(small, "celltype")))$df[1L], naive_degrees(diag(5)[2L, ]))
})

test_that("what rests on one event has no p-value", {
  expect_warning(
    fit <- robsurvreg(Surv(time, status) ~ factor(ph.ecog), lung, small.sample = TRUE),
    "one event alone", class = "robwald_few_events"
  )
  expect_identical(unname(is.na(summary(fit)$coefficients[, "p.value"])), c(FALSE, FALSE, FALSE, TRUE, FALSE))
  expect_output(print(fit), "one event alone")
  expect_error(robwald(fit, alpha = 0.5), "too few events", class = "robwald_no_estimate")
})
