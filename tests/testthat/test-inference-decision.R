test_that("a decision that never changes says so, and one alpha needs no such word", {
  decision <- function(p) describe_decisions(data.frame(alpha = seq_along(p), p.value = p), 0.1)
  expect_identical(decision(c(0.1, 0.01)), "at the 10% level the null is rejected at every alpha.")
  expect_identical(decision(c(0.11, 0.5)), "at the 10% level the null is not rejected at any alpha.")
  expect_identical(decision(c(NA, 0.01)), "at the 10% level the null is rejected.")
  expect_identical(decision(NA_real_), "none, as there is no p-value")
})

test_that("an alpha with a warning is left out of the decision, unless it has no p-value anyway", {
  decision <- function(p, warned) {
    doubts <- list(list(class = "robwald_few_events", alpha = warned))
    describe_trusted_decisions(list(table = data.frame(alpha = 0:2, p.value = p), doubts = doubts), 0.05)
  }
  expect_match(decision(c(0.01, 0.5, 0.01), 1), "^leaving out alpha = 1 \\(!\\), .* rejected at every alpha")
  expect_match(decision(c(0.01, NA, 0.01), 1), "^at the 5% level")
  expect_identical(decision(c(0.01, NA, 0.01), c(0, 2)), "none, because of the warning below.")
})

test_that("a decision is matched with the interval of its level and sides", {
  note <- function(alternative, sig.level, conf.level, permute = 0) {
    settings <- list(alternative = alternative, conf.level = conf.level, permute = permute)
    describe_matching_interval(settings, sig.level)
  }
  expect_match(note("two.sided", 0.01, 0.8), "^This decision .* two-sided 99% interval.* 80% .* sig.level = 0.2.$")
  expect_match(note("less", 0.01, 0.8), "^This one-sided .* two-sided 98% interval.* 80% .* sig.level = 0.1.$")
  expect_match(note("less", 0.1, 0.8), "^This one-sided decision corresponds to the 80% interval above.$")
  expect_match(note("two.sided", 0.2, 0.8, permute = 1), "from resampling")
  expect_null(c(note("two.sided", 0.2, 0.8), note("less", 0.5, 0.8), note("less", 0.6, 0.8)))
})

test_that("a dip is a rejection between two alpha that do not reject", {
  dips <- function(...) !is.null(dip_note(data.frame(alpha = seq_along(c(...)), p.value = c(...)), 0.05))
  expect_true(dips(1, 0, 1) && dips(0, 1, 0, 1))
  expect_false(dips(0, 1, 0) || dips(1, 0) || dips(0, 1))
})
