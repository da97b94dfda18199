formula <- Surv(time, status) ~ celltype + karno
fit <- robsurvreg(formula, veteran)

test_that("broom tidies tests and fits", {
  skip_if_not_installed("broom")
  test <- robwald(by_trt, veteran)
  expect_identical(as.data.frame(broom::tidy(test)), as.data.frame(test))
  expect_identical(unlist(broom::glance(test)[c("events", "nevent")], use.names = FALSE), c(128L, 128L))
  tidied <- broom::tidy(fit, conf.int = TRUE, exponentiate = TRUE)
  expect_equal(tidied$conf.low, unname(exp(confint(fit)[, 1])))
  expect_equal(tidied$p.value, unname(summary(fit)$coefficients[, "p.value"]))
  expect_identical(broom::glance(fit)$alpha, 0.5)
  expect_equal(broom::augment(fit, newdata = veteran[1:3, ])$.fitted, unname(predict(fit)[1:3]))
  grouped <- mdpde(Surv(time, status) ~ ph.ecog, lung, method = "conditional", subset = ph.ecog < 3)
  augmented <- broom::augment(grouped, data = lung)
  expect_identical(augmented$age, lung$age[which(lung$ph.ecog < 3)])
  expect_equal(augmented$.fitted, predict(grouped)$estimate[augmented$ph.ecog + 1])
  expect_equal(augmented$.weight, unname(weights(grouped, "robustness")))
})

test_that("ggplot2 draws tests and fits", {
  skip_if_not_installed("ggplot2")
  test <- robwald(by_trt, veteran)
  expect_equal(ggplot2::layer_data(ggplot2::autoplot(test), 2)$y, test$table$p.value)
  drawn <- ggplot2::layer_data(ggplot2::autoplot(fit, which = "weights"))
  expect_equal(drawn$y, unname(weights(fit, "robustness")))
  grouped <- mdpde(pooled, arm_b)
  line <- ggplot2::layer_data(ggplot2::autoplot(grouped, which = "loglog"), 2)
  expect_equal(line$y, coef(grouped)[[2]] * log(10^line$x / coef(grouped)[[1]]))
})

test_that("fitted curves join a ggsurvplot in its colours", {
  skip_if_not_installed("survminer")
  skip_if_not_installed("ggplot2")
  local_device()
  for (labels in list(NULL, c("Standard", "Test"))) {
    curves <- survminer::ggsurvplot(survfit(Surv(time, status) ~ trt, veteran), veteran, legend.labs = labels)
    plot <- curves$plot + ggplot2::autolayer(mdpde(by_trt, veteran), labels = labels)
    fitted <- ggplot2::layer_data(plot, length(plot$layers))
    expect_identical(unique(fitted$colour), unique(ggplot2::layer_data(plot, 1)$colour))
  }
})

test_that("sandwich gives the fit's own variance, and clusters as survreg does", {
  skip_if_not_installed("sandwich")
  weighted <- robsurvreg(Surv(time, status) ~ age + ph.karno + I(2 * age), lung, weights = sex, na.action = na.exclude)
  stamped <- robsurvreg(Surv(time, status) ~ I(1.6e9 + karno), veteran)
  for (model in list(fit, weighted, stamped)) expect_equal(sandwich::sandwich(model), vcov(model, complete = FALSE))
  expect_equal(sandwich::vcovHC(fit), vcov(fit))
  known <- lung[!is.na(lung$inst), ]
  ours <- small_sample(robsurvreg(Surv(time, status) ~ age + wt.loss, known, alpha = 0))
  peer <- survreg(Surv(time, status) ~ age + wt.loss, known, cluster = inst, rel.tolerance = 1e-13)
  for (cluster in list(~inst, known$inst)) {
    expect_covariance(sandwich::vcovCL(ours, cluster = cluster, cadjust = FALSE), peer$var, 1e-6)
  }
})

test_that("lmtest and car give the same tests", {
  skip_if_not_installed("lmtest")
  skip_if_not_installed("car")
  expect_equal(unname(lmtest::coeftest(fit)[, ]), unname(summary(fit)$coefficients))
  null <- "celltypeadeno = celltypesmallcell"
  expect_equal(car::linearHypothesis(fit, null)$Chisq[2], table_of(fit, null, alpha = 0.5)$statistic)
})

test_that("multcomp takes equations, matrices and factors", {
  skip_if_not_installed("multcomp")
  expected <- table_of(fit, "celltypeadeno = celltypesmallcell", alpha = 0.5)
  forms <- list(
    "celltypeadeno - celltypesmallcell = 0", rbind(c(0, -1, 1, 0, 0, 0)),
    multcomp::mcp(celltype = "adeno - smallcell = 0")
  )
  for (form in forms) {
    found <- multcomp::glht(fit, form)
    expect_equal(unname(c(coef(found), sqrt(vcov(found)))), c(expected$estimate, expected$std.error))
  }
})

test_that("emmeans gives marginal times and time ratios", {
  skip_if_not_installed("emmeans")
  means <- emmeans::emmeans(fit, "celltype", type = "response")
  expected <- predict(fit, data.frame(celltype = levels(veteran$celltype), karno = mean(veteran$karno)), se.fit = TRUE)
  expect_equal(as.list(summary(means)[c("response", "SE")]), expected, ignore_attr = TRUE)
  ratios <- summary(emmeans::contrast(means, "trt.vs.ctrl"))$ratio
  expect_equal(ratios, unname(summary(fit)$time_ratios[1:3, "ratio"]))
  transformed <- small_sample(robsurvreg(Surv(time, status) ~ factor(trt) + log(karno), veteran))
  expect_equal(summary(pairs(emmeans::emmeans(transformed, "trt")))$estimate, -coef(transformed)[[2]])
})

test_that("an aliased column does not shift the others", {
  skip_if_not_installed("multcomp")
  skip_if_not_installed("emmeans")
  aliased <- robsurvreg(Surv(time, status) ~ karno + twice + celltype, transform(veteran, twice = 2 * karno))
  expected <- unname(c(coef(fit)[4], std_errors(fit)[4]))
  for (form in list("celltypelarge = 0", multcomp::mcp(celltype = "large - squamous = 0"))) {
    found <- suppressWarnings(multcomp::glht(aliased, form))
    expect_equal(unname(c(coef(found), sqrt(vcov(found)))), expected)
  }
  means <- emmeans::emmeans(aliased, "celltype", vcov. = vcov(aliased))
  found <- summary(emmeans::contrast(means, "trt.vs.ctrl"))
  expect_equal(c(found$estimate[3], found$SE[3]), expected)
})

test_that("emmeans knows a labelled arm beside a transformed covariate", {
  skip_if_not_installed("emmeans")
  skip_if_not_installed("haven")
  rows <- veteran
  rows$trt <- haven::labelled(rows$trt, c(Standard = 1, Test = 2))
  model <- small_sample(robsurvreg(Surv(time, status) ~ trt + log(karno), rows))
  expect_equal(summary(pairs(emmeans::emmeans(model, "trt")))$estimate, -coef(model)[["trtTest"]])
})

test_that("arguments for vcov. reach it", {
  for (package in c("emmeans", "multcomp", "sandwich")) skip_if_not_installed(package)
  once <- transform(veteran, id = 1:137, trt = factor(trt))
  data <- once[rep(1:137, each = 4), ]
  model <- robsurvreg(Surv(time, status) ~ trt + karno, data)
  expected <- std_errors(update(model, data = once))[[2]] * sqrt(137 / 136)
  means <- emmeans::emmeans(model, "trt", vcov. = sandwich::vcovCL, cluster = data$id)
  expect_equal(summary(pairs(means))$SE, expected)
  found <- multcomp::glht(model, "trt2 = 0", vcov. = sandwich::vcovCL, cluster = data$id)
  expect_equal(sqrt(c(vcov(found))), expected)
  for (covariance in list(sandwich::vcovHC, function(x) vcov(x), vcov(model)[4:1, 4:1], vcov(model)[1:3, 1:3])) {
    expect_equal(summary(pairs(emmeans::emmeans(model, "trt", vcov. = covariance)))$SE, std_errors(model)[[2]])
  }
})

test_that("multcomp takes a matrix over the model's columns, as for survreg", {
  skip_if_not_installed("multcomp")
  ours <- robsurvreg(Surv(time, status) ~ celltype, veteran, alpha = 0)
  peer <- survreg(Surv(time, status) ~ celltype, veteran, robust = TRUE, rel.tolerance = 1e-13)
  numbers <- function(...) c(coef(multcomp::glht(...)), vcov(multcomp::glht(...)))
  expect_equal(numbers(ours, rbind(c(0, 1, -1, 0))), numbers(peer, rbind(c(0, 1, -1, 0))), tolerance = 1e-6)
  expect_equal(numbers(ours), numbers(peer), tolerance = 1e-6)
})

test_that("clusters stay with their rows, however those were dropped", {
  skip_if_not_installed("sandwich")
  data <- lung[!is.na(lung$inst), ]
  data[c(2, 220), c("time", "status")] <- list(0, 1)
  used <- data[data$time > 0 & !is.na(data$wt.loss) & data$age > 45, ]
  expected <- sandwich::vcovCL(small_sample(robsurvreg(Surv(time, status) ~ wt.loss, used)), cluster = used$inst)
  for (action in c(na.omit, na.exclude)) {
    model <- small_sample(robsurvreg(Surv(time, status) ~ wt.loss, data, subset = age > 45, na.action = action))
    data$centre <- data$inst
    for (cluster in c(~inst, ~centre)) expect_equal(sandwich::vcovCL(model, cluster = cluster), expected)
  }
})

test_that("mice pools regressions, groups and tests by Rubin's rules", {
  skip_if_not_installed("mice")
  imputed <- mice::mice(lung[c("time", "status", "sex", "meal.cal")], m = 3, printFlag = FALSE, seed = 1)
  expect_pooled <- function(analyses, estimate, error) {
    estimates <- sapply(analyses$analyses, estimate)
    total <- rowMeans(sapply(analyses$analyses, error)^2) + 4 / 3 * apply(estimates, 1, var)
    pooled <- pooled_summary(analyses)
    expect_equal(c(pooled$estimate, pooled$std.error), unname(c(rowMeans(estimates), sqrt(total))))
  }
  expect_pooled(small_sample(with(imputed, robsurvreg(Surv(time, status) ~ sex + meal.cal))), coef, std_errors)
  groups <- with(imputed, mdpde(Surv(time, status) ~ I(meal.cal > 900), method = "conditional"))
  expect_pooled(groups, coef, std_errors)
  groups$analyses <- lapply(groups$analyses, robwald, "median", alpha = c(0, 0.5))
  expect_pooled(groups, function(x) x$table$estimate, function(x) x$table$std.error)
})

test_that("tidiers take other callers' arguments, but no misspelt ones", {
  skip_if_not_installed("broom")
  expect_identical(broom::tidy(fit, effects = "fixed", quick = FALSE), broom::tidy(fit))
  expect_refusal(broom::tidy(fit, conf.lvl = 0.9), "`conf.lvl`")
  expect_refusal(broom::augment(fit, new_data = veteran), "`new_data`")
  expect_refusal(broom::augment(fit, type.predict = "lp"), "`type.predict`")
  tidied <- broom::tidy(fit, exponentiate = TRUE)
  expect_identical(tidied$estimate[tidied$term == "scale"], exp(coef(fit)[["Log(scale)"]]))
})

test_that("emmeans takes a constant and an integer64, and no term that depends on other rows", {
  skip_if_not_installed("emmeans")
  skip_if_not_installed("bit64")
  rows <- transform(veteran, big = bit64::as.integer64(karno))
  unit <- 10
  model <- robsurvreg(Surv(time, status) ~ celltype + I(big / unit), rows)
  means <- function(x) summary(emmeans::emmeans(x, "celltype"))$emmean
  expect_equal(means(model), means(fit))
  centred <- robsurvreg(Surv(time, status) ~ celltype + I(karno - mean(karno)), veteran)
  expect_error(capture.output(means(centred), type = "message"))
})

test_that("parameters gives the table that it gives for survival's own fits", {
  skip_if_not_installed("parameters")
  formula <- Surv(time, status) ~ factor(sex) + age
  # For a robust survreg(), insight takes the naive standard error for z.
  columns <- c("Coefficient", "SE", "CI_low", "CI_high", "p")
  numbers <- function(fit) unname(unlist(unclass(parameters::model_parameters(fit, exponentiate = TRUE))[columns]))
  expect_equal(numbers(robcoxph(formula, lung, alpha = 0)), numbers(coxph(formula, lung)), tolerance = 1e-5)
  classical <- survreg(formula, lung, robust = TRUE)
  expect_equal(numbers(robsurvreg(formula, lung, alpha = 0)), numbers(classical), tolerance = 1e-5)
  expect_output(print(parameters::model_parameters(robcoxph(formula, lung), exponentiate = TRUE)), "Hazard ratio")
  expect_true(insight::model_info(robcoxph(formula, lung))$is_survival)
})

test_that("HC1 is the sandwich with the correction for its number of parameters", {
  skip_if_not_installed("sandwich")
  peer <- survreg(by_trt, veteran, robust = TRUE)
  expect_relative(sandwich::vcovHC(robsurvreg(by_trt, veteran, alpha = 0), "HC1"), vcov(peer) * 137 / 134, 1e-5)
})

test_that("emmeans compares the arms of a Cox model, and weighs the patients of its grid", {
  skip_on_cran()
  skip_if_not_installed("emmeans")
  cox <- robcoxph(formula, veteran)
  ratios <- summary(emmeans::contrast(emmeans::emmeans(cox, "celltype"), "trt.vs.ctrl"))
  expect_equal(list(ratios$estimate, ratios$SE), lapply(list(coef(cox), std_errors(cox)), function(x) unname(x[1:3])))
  expect_equal(model.matrix(cox), model.matrix(coxph(Surv(time, status) ~ celltype + karno, veteran)))
  weighted <- robsurvreg(formula, veteran, weights = age / 60)
  grid <- emmeans::ref_grid(weighted)@grid
  expect_equal(grid$.wgt., as.vector(tapply(veteran$age / 60, veteran$celltype, sum)))
})

test_that("a small-sample fit gives emmeans each contrast's degrees of freedom, and multcomp the least", {
  skip_on_cran()
  for (package in c("emmeans", "multcomp")) skip_if_not_installed(package)
  small <- robsurvreg(formula, veteran, small.sample = TRUE)
  degrees <- unname(summary(small)$coefficients[, "df"])
  expect_equal(summary(emmeans::contrast(emmeans::emmeans(small, "celltype"), "trt.vs.ctrl"))$df, degrees[2:4])
  expect_identical(multcomp::glht(small)$df, floor(min(degrees[1:5])))
})

test_that("the bread is n times the covariance, and clusters stay in a Cox model's sandwich", {
  skip_if_not_installed("sandwich")
  expect_equal(sandwich::bread(fit), 137 * vcov(fit))
  eyes <- Surv(time, status) ~ trt + cluster(id)
  naive <- suppressWarnings(robcoxph(eyes, diabetic, alpha = 0, robust = FALSE))
  expect_relative(sandwich::vcovHC(naive), vcov(coxph(eyes, diabetic)), 1e-6)
})
