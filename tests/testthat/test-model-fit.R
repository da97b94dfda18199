test_that("a patient counts once in the population, by weight, and not at all without leverage weight", {
  data <- transform(lung, age = replace(age, 1:3, 999), patient = 1:228, w = 0.5 + sex)
  data$age[4L] <- 94
  pieces <- survSplit(Surv(time, status) ~ ., data, cut = 200)
  pieces$treated <- xor(pieces$tstart > 0, pieces$patient %% 2 == 0)
  fit <- without_doubts(robcoxph(Surv(tstart, time, status) ~ age + treated, pieces, weights = w, id = patient))
  expect_equal(population_shares(fit), proportions(pieces$w * (pieces$tstart == 0)))
  guarded <- update(fit, leverage = TRUE)
  expect_equal(population_shares(guarded), proportions(pieces$w * (pieces$tstart == 0 & pieces$age < 999)))
})
