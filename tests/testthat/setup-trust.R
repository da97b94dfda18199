# Most tests use small data, or outliers, on purpose. test-trust.R turns these warnings on again.
muffled <- options(robwald.muffle = c("robwald_few_events", "robwald_few_clusters", "robwald_branch"))
withr::defer(options(muffled), testthat::teardown_env())
