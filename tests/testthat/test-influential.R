# The p-values at alpha = 0 and 0.5 of `run(data)` without some rows.
p_without <- function(rows, run, data) without_doubts(run(data[!rownames(data) %in% rows, ]))$table$p.value

expect_refits <- function(found, run, data) {
  for (rows in split(found$row, found$patient)) {
    shown <- found[match(rows[1], found$row), c("p.classical", "p.robust")]
    expect_equal(unlist(shown, use.names = FALSE), p_without(rows, run, data), tolerance = 1e-5)
  }
  turning <- attr(found, "turning")
  p <- p_without(turning$rows, run, data)
  expect_equal(c(turning$p.classical, turning$p.robust), p, tolerance = 1e-5)
  expect_identical(p[1] <= 0.05, p_without(NULL, run, data)[1] > 0.05)
}

test_that("two patients decide veteran's classical test, and are found by name", {
  data <- veteran[137:1, ]
  rownames(data) <- paste0("id", 137:1)
  data <- rbind(none = NA, data)
  run <- function(data) robwald(by_trt, data, "shape", "greater", alpha = c(0, 0.5))
  found <- influential(run(data))
  expect_refits(found, run, data)
  expect_setequal(attr(found, "turning")$rows, c("id70", "id75"))
  expect_equal(found[c("time", "status")], data[found$row, c("time", "status")], ignore_attr = TRUE)
  expect_equal(found$weight, unname(weights(mdpde(by_trt, data), "robustness")[found$row]))
  z <- vapply(rownames(data), function(row) qnorm(p_without(row, run, data)[1]), 0)
  expect_identical(found$row, names(sort(-abs(z - z[["none"]])))[1:5])
  expect_output(print(found), "removing 2 patients")
  expect_output(print(found[c("row", "time")]), "id70")
  local_device()
  expect_identical(plot(found), as.data.frame(found))
})

test_that("a robust log-rank test is refitted with its strata, covariates and margin", {
  run <- function(data) {
    robsurvdiff(Surv(time, status) ~ sex + strata(ph.ecog > 0), data, ~age, c(0, 0.5), ratio = 1.1, conf.int = FALSE)
  }
  found <- influential(run(lung), 3)
  expect_refits(found, run, lung)
  again <- update(run(lung[rownames(lung) != found$row[1], ]), conf.int = TRUE)
  expect_equal(c(found$estimate.classical[1], found$estimate.robust[1]), again$table$estimate)
})

test_that("with clusters a patient is a cluster", {
  fitted <- function(data) robsurvreg(Surv(time, status) ~ sex + rx + cluster(litter), data)
  run <- function(data) robwald(fitted(data), c(rx = -0.05), alpha = c(0, 0.5))
  found <- influential(without_doubts(run(rats)), 2)
  expect_identical(found$row, rownames(rats)[order(match(rats$litter, rats[found$row, "litter"]), na.last = NA)])
  expect_identical(as.character(found$group), as.character(rats[found$row, "rx"]))
  expect_refits(found, run, rats)
  left <- without_doubts(fitted(rats[!rownames(rats) %in% found$row[1:3], ]))
  expect_equal(found$estimate.robust[1], coef(left)[["rx"]], tolerance = 1e-6)
  from_fit <- small_sample(influential(without_doubts(fitted(rats)), 2, null = c(rx = -0.05)))
  expect_identical(from_fit$p.robust, found$p.robust)
})

test_that("a fit's patients have the root of Cook's distance", {
  formula <- Surv(time, status) ~ trt + karno
  found <- influential(robsurvreg(formula, veteran), 3)
  full <- survreg(formula, veteran, robust = TRUE)
  estimates <- function(fit) c(coef(fit), log(fit$scale))
  distance <- vapply(1:137, FUN.VALUE = 0, function(i) {
    sqrt(mahalanobis(estimates(survreg(formula, veteran[-i, ])), estimates(full), vcov(full)))
  })
  expect_identical(found$row, as.character(order(-distance)[1:3]))
  expect_equal(found$shift.classical, sort(distance, TRUE)[1:3], tolerance = 1e-4)
  expect_output(print(found), "standard errors")
})

test_that("a large trial takes a few dozen refits", {
  set.seed(1)
  test <- robwald(Surv(time, status) ~ arm, simulate(two_arms(1.06), n = 20000), "scale", alpha = 0)
  count <- new.env()
  count$refits <- 0
  suppressMessages(trace("core_curve", function() count$refits <- count$refits + 1, print = FALSE, where = influential))
  withr::defer(suppressMessages(untrace("core_curve", where = influential)))
  found <- influential(test)
  expect_between(count$refits, 10, 40)
  expect_gt(attr(found, "turning")$p.classical, 0.05)
})

test_that("outliers who hide each other's influence are found", {
  # The arms are the same but for these three, and the sandwich variance rises as far with each as the estimate does.
  life <- qweibull(ppoints(1500), 1.5)
  data <- data.frame(time = c(life, life, 1e6 * 11:13), status = 1, arm = rep(1:2, c(1500, 1503)))
  run <- function(data, null = "shape") {
    robwald(Surv(time, status) ~ arm, data, null, alpha = c(0, 0.5), method = "conditional")
  }
  found <- influential(without_doubts(run(data)), n = 1)
  expect_refits(found, run, data)
  expect_setequal(attr(found, "turning")$rows, as.character(3001:3003))

  opening <- function(data) {
    test <- without_doubts(run(data, "scale"))
    start <- screen_patients(test)
    goal <- turning_goal(start, "two.sided", 0.05)
    expect_gt(ranked_patients(start, goal)$needed, far_patients)
    opening_set(test, start, goal)$set
  }
  expect_length(opening(data), 0)
  life <- qweibull(ppoints(20000), 1.5)
  expect_length(opening(data.frame(time = c(life, 1.1 * life), status = 1, arm = gl(2, 20000))), single_steps)
})

test_that("a test without row names says so, and a user's psi is refused", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  expect_warning(influential(saved$robwald), "without row names", class = "robwald_warning")
  expect_false("2" %in% influential(saved$mdpde, 79)$row)
  expect_refusal(influential(saved$mestimate), "classical result")
  expect_refusal(influential(saved$robwald, null = "shape"), "update")
})

test_that("a batch that overshoots to a rejection on the other side is cut back", {
  life <- qweibull(ppoints(5000), 1.5)
  data <- data.frame(time = c(life, 1.3 * life), status = 1, arm = rep(1:2, each = 5000))
  test <- robsurvdiff(Surv(time, status) ~ arm, data, alpha = 0, conf.int = FALSE)
  rows <- as.integer(attr(influential(test, n = 1), "turning")$rows)
  expect_gt(robsurvdiff(Surv(time, status) ~ arm, data[-rows, ], alpha = 0, conf.int = FALSE)$table$p.value, 0.05)
})
