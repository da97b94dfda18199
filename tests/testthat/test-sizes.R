# Where the R code changes its path at some size, against the plain computation. CONTRIBUTING.md lists the places.

test_that("batches hold each replication once, whichever limit sets their length", {
  narrow <- list(names = c("a", "b"))
  plans <- list(
    list(length = 1000, rows = 10, model = narrow),
    list(length = 20, rows = batch_work / 20, model = narrow),
    list(length = 2, rows = 10 * batch_work, model = narrow),
    list(length = 25, rows = 10, model = list(names = character(sqrt(batch_entries / 25)))),
    list(length = 10, rows = 10, model = c(narrow, list(estimator = list(user_function = identity))))
  )
  for (plan in plans) {
    for (total in c(1, plan$length + -1:2, 2 * plan$length + -1:2)) {
      batches <- plan_batches(total, plan$rows, 1L, plan$model)
      expect_length(batches, ceiling(total / plan$length))
      count <- function(batch) list(tabulate(seq(batch$from + 1, batch$to), total + 1))
      for (width in 1:3) expect_equal(sum_batches(batches, count, width = width), list(rep(1:0, c(total, 1))))
    }
  }
})

test_that("resampled p-values and simulated trials do not depend on the length of a batch", {
  run <- function() {
    withr::local_seed(1)
    without_doubts(list(
      table_of(by_trt, veteran, alpha = c(0, 0.5), permute = 21),
      table_of(robcoxph(by_trt, veteran), alpha = c(0, 0.5), boot = 21),
      as.data.frame(robwald_sim(two_arms(), n = 137, nsim = 21, alpha = c(0, 0.5)))
    ))
  }
  whole <- run()
  for (length in c(2, 7, 10, 20, 21)) {
    local_constant("batch_work", length * 137 * 2)
    expect_equal(run(), whole, tolerance = 1e-12)
  }
})

test_that("a curve in blocks is the dense curve, however many fits are tested at a time", {
  run <- function() without_doubts(robwald(Surv(time, status) ~ celltype, veteran, alpha = 0:6 / 10))
  dense <- run()
  # Four groups have 8 parameters, and so 64 entries at each of the 7 alpha.
  for (entries in c(1, 64 * 1:6, 64 * 7 + -1:1)) {
    local_constant("dense_entries", entries)
    test <- run()
    expect_identical(wants_blocks(fit_model(test), test$sample, test$settings), entries < 64 * 7)
    expect_equal(test$table, dense$table, tolerance = 1e-12)
  }
})

test_that("distinct values are sort(unique()) for any length and any number of them", {
  withr::local_seed(1)
  sizes <- expand.grid(length = 3999:4002, count = c(1:4, 999:1002, 1023:1026, 2047:2050, 3999L))
  agrees <- Map(length = sizes$length, count = sizes$count, function(length, count) {
    codes <- sample(rep_len(seq_len(count), length))
    columns <- list(codes, codes / 7, as.character(codes), replace(codes, 5L, NA), .Date(codes), codes > 1L)
    identical(lapply(columns, distinct_values), lapply(columns, function(x) sort(unique(x))))
  })
  expect_identical(sizes[!unlist(agrees), ], sizes[0L, ])
})

test_that("a variable is continuous wherever its fourth value comes", {
  for (length in 98:103) {
    expect_false(is_continuous(rep_len(1:3, length)))
    expect_true(is_continuous(c(rep_len(1:3, length - 1L), 4L)))
  }
})
