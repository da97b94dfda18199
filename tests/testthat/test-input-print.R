test_that("a printout counts the patients, delayed entries, intervals and clusters that there are", {
  data <- transform(plain_trial(40), entry = c(0.5, 2, rep(0, 38)), pair = 1:20, site = 1:10, w = c(0.5, 1))
  local_muffled("robwald_unreliable")
  expect_kinds <- function(fit, kinds) expect_says(printed_text(fit), "With ", kinds, ".")
  expect_no_match(printed_text(robsurvreg(by_arm, data)), "With ")
  expect_kinds(robsurvreg(Surv(entry, time, status) ~ arm, data), "2 delayed entries")
  expect_kinds(robsurvreg(by_arm, data, id = pair), "20 patients")
  expect_kinds(robsurvreg(Surv(time) ~ arm + cluster(site), data, id = pair), "20 patients and 10 clusters")
  intervals <- Surv(time, time + (entry == 2), type = "interval2") ~ arm
  expect_kinds(robsurvreg(intervals, data, weights = w), "1 event known only within an interval and sampling weights")
  expect_kinds(robcoxph(by_arm, data, weights = 2 * w), "case weights that add up to 60")
})

test_that("whole weights above 1 are told of `freq`, if it can take them", {
  note <- function(weight, ...) describe_whole_weights(list(weight = weight, ...))
  expect_null(c(note(c(1, 1)), note(c(2, 1.5)), note(1:2, weighting = "counts")))
  expect_match(note(1:2), "give them as `freq`.*Add method = \"conditional\"")
  expect_match(note(c(1, 5e7 - 1), columns = list()), "give them as `freq`, or the intervals will be too wide.$")
  expect_match(note(c(1, 5e7)), "too many for `freq`.$")
})

test_that("a table of more than twelve groups shows six", {
  shown <- function(count) {
    counts <- data.frame(group = letters[seq_len(count)], rows = 1L)
    paste(capture.output(cat_sample(list(counts = counts, variable = "site", dropped = 0L))), collapse = "")
  }
  expect_match(shown(12), "l +1$")
  expect_match(shown(13), "f +1 and 7 more")
})
