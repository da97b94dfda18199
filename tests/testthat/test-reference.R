paper <- reference("paper-estimates")

for (name in unique(paper$data)) {
  test_that(paste("the paper's estimates come back for", name), {
    data <- trial_data(name)
    printed <- paper[paper$data == name, ]
    fits <- mapply(printed$arm, printed$alpha, FUN = function(which, alpha) {
      rows <- data[which == "all" | data$arm == which, ]
      coef(suppressWarnings(mdpde(pooled, rows, alpha = alpha), classes = "robwald_warning"))
    })
    expect_equal(unname(round(fits["shape", ], 2)), printed$shape)
    if (name == "brcaov") {
      expect_relative(fits["scale", ], printed$scale, 5e-4)
    } else if (name %in% c("headneck", "myeloma")) {
      # The paper prints 386.62 and 254.92 where `optim()` on the objective gives 386.614997
      # and 254.914666. That is what rounding to three decimals and then to two gives.
      thousandths <- round(1000 * unname(fits["scale", ]))
      expect_equal((thousandths + 5) %/% 10 / 100, printed$scale)
    } else {
      expect_equal(unname(round(fits["scale", ])), printed$scale)
    }
  })
}

test_that("every family, method and bread matches the plain-R figures", {
  figures <- reference("veteran-arm-b")
  for (case in split(figures, figures[c("method", "bread", "dist", "alpha")], drop = TRUE)) {
    fit <- mdpde(pooled, arm_b, case$alpha[1], case$dist[1], case$method[1], case$bread[1])
    expect_named(coef(fit), case$term)
    expect_relative(c(coef(fit), std_errors(fit)), c(case$estimate, case$std.error), 1e-5)
  }
})

test_that("the regression matches the plain-R figures", {
  for (case in split(reference("veteran-regression"), ~dist)) {
    fit <- robsurvreg(Surv(time, status) ~ factor(trt) + karno, veteran, 0.5, case$dist[1])
    expect_named(coef(fit), case$term)
    expect_relative(c(coef(fit), std_errors(fit)), c(case$estimate, case$std.error), 1e-5)
  }
})

test_that("the veteran p-values are those of the paper's formulas", {
  test <- robwald(by_trt, veteran, "shape", "greater", alpha = c(0, 0.2, 0.5, 1))
  expect_equal(round(as.data.frame(test)$p.value, 5), c(0.01557, 0.07830, 0.36465, 0.56933))
  trimmed <- update(test, subset = trt == 1 | time < sort(arm_b$time, TRUE)[3], alpha = 0)
  expect_identical(nobs(trimmed), 134L)
  expect_equal(round(as.data.frame(trimmed)$p.value, 4), 0.1704)
})

test_that("the paper's table of rejection rates comes back", {
  skip_on_cran()
  printed <- reference("paper-rejection-rates")
  nulls <- list(c(scale = 2, shape = 5), c(scale = 2.2, shape = 2.3), c(shape = 5), c(shape = 2))
  set.seed(1)
  for (share in c(0, 0.05)) {
    design <- trial_design(
      lifetime("weibull", scale = 2, shape = 5), lifetime("exponential", scale = 17.4),
      contamination = share, outliers = lifetime("exponential", scale = 5)
    )
    sim <- without_followup_warning(robwald_sim(design, 100, nulls, 4000, bread = "model"))
    miss <- abs(as.data.frame(sim)$rejection - as.matrix(printed[if (share > 0) 6:9 else 2:5]))
    expect_lte(max(miss[-1, ]), 0.04)
    expect_lte(max(miss[1, ]), if (share > 0) 0.10 else 0.04)
  }
})
