# Saves one result of each class for tests/testthat/test-saved.R. Run it for a new format or a new class,
# from the repository's root, with that version installed: Rscript tools/fixtures.R

library(robwald)
set.seed(1)
loss <- lifetime("exponential", scale = 17)
design <- trial_design(
  list(
    A = lifetime("weibull", scale = 1, shape = 1.5),
    B = lifetime("weibull", scale = 1.35, shape = 1.5)
  ),
  censoring = loss, contamination = c(0.05, 0), outliers = lifetime("uniform", min = 6, max = 12)
)
data <- simulate(design, n = 80)
data$time[2] <- NA
data <- transform(data, site = 1:2, pair = 1:40, entry = time / 10, weight = runif(80, 1, 2), age = rnorm(80))
curable <- trial_design(lifetime("weibull", scale = 1, shape = 1.5, cure = 0.3), follow_up = 8)
protocol <- trial_design(lifetime("weibull", median = 12, shape = 1.2), hazard.ratio = 0.7, follow_up = 24)
by_arm <- Surv(time, status) ~ arm
fit <- mdpde(by_arm, data)
regression <- robsurvreg(by_arm, data)
pieces <- survSplit(by_arm, data[-2L, ], cut = 0.5, id = "patient")
exponential <- custom_dist(function(x, theta) stats::dexp(x, 1 / theta), c(mean = 1))

results <- list(
  robwald = robwald(by_arm, data, null = "median[B] / median[A] = 1"),
  bootstrap = robwald(fit, null = "shape", alpha = 0.5, boot = 99),
  mdpde = fit,
  mestimate = mestimate(by_arm, data, function(x, theta) tanh(log(x) - theta), c(location = 0)),
  robsurvreg = regression,
  summary = summary(regression),
  custom_dist = exponential,
  custom_fit = mdpde(by_arm, data, dist = exponential),
  select_alpha = select_alpha(fit),
  lifetime = loss,
  trial_design = design,
  robwald_power = robwald_power(design, power = 0.8, null = "scale", alpha = c(0.25, 0.5)),
  robwald_sim = robwald_sim(design, n = 200, null = "scale", nsim = 50, alpha = c(0, 0.5)),
  influence_curve = influence_curve(design, 1:5, alpha = c(0, 0.5), null = "scale"),
  robsurvdiff = robsurvdiff(update(by_arm, . ~ . + strata(site)), data, alpha = c(0, 0.5), permute = 99),
  permuted = robwald(by_arm, data, alpha = 0.5, permute = 99),
  rows = robsurvreg(Surv(entry, time, status) ~ arm + strata(site) + cluster(pair), data, weights = weight),
  small_sample = robsurvreg(update(by_arm, . ~ . + age), data, small.sample = TRUE, leverage = TRUE),
  cure_dist = cure_dist("weibull"),
  cure_fit = mdpde(Surv(time, status) ~ 1, simulate(curable, n = 200), dist = cure_dist("weibull")),
  select_dist = select_dist(fit),
  influential = influential(robwald(by_arm, data, null = "scale")),
  marginal = marginal(regression, "arm", times = 1),
  protocol = robwald_power(protocol, power = 0.8, test = "robsurvdiff", alpha = 0.5),
  robcoxph = robcoxph(Surv(entry, time, status) ~ arm + age + strata(site), data),
  coxph_test = robwald(coxph(Surv(time, status) ~ arm + age, data), alpha = c(0, 0.5)),
  patients = robsurvreg(Surv(tstart, time, status) ~ arm, pieces, id = patient),
  counts = robsurvdiff(by_arm, data, alpha = 0.5, freq = site),
  robcheck = robcheck(coxph(Surv(time, status) ~ arm + age, data)),
  survreg_test = robwald(survreg(by_arm, data), alpha = c(0, 0.5)),
  from_coxph = robcoxph(coxph(Surv(time, status) ~ arm + age:strata(site) + strata(site), data))
)

# A fixture is never rewritten, so results that the format's fixtures lack go into a further one.
stem <- file.path("tests", "testthat", "fixtures", paste0("format-", fit$format))
files <- Sys.glob(paste0(stem, c(".rds", "-*.rds")))
results <- results[!names(results) %in% unlist(lapply(files, function(file) names(readRDS(file))))]
if (length(results) == 0L) stop("The fixtures of this format hold every result already.")
saveRDS(results, paste0(stem, if (length(files) > 0L) paste0("-", length(files) + 1L), ".rds"))
