life <- qweibull(ppoints(100), 1.5)
two_groups <- function(a, b, time = life) data.frame(time, status = c(a, b), arm = rep(c("a", "b"), each = 100))
text_of <- function(code, class) doubt_of(without_doubts(code), class)$text

test_that("short follow-up quotes the last survival of each group that has it, with a remedy that applies", {
  data <- two_groups(1:100 <= 100, 1:100 <= 80)
  text <- text_of(mdpde(by_arm, data), "short_followup")
  expect_match(text, "time is 20% in group \"b\". .* at any alpha. Use method = \"conditional\", or robsurvdiff")
  alone <- text_of(mestimate(pooled, data[101:200, ], function(x, theta) x - theta, c(m = 1)), "short_followup")
  expect_match(alone, "time is 20%. .* not controlled. Use mdpde\\(\\) with method = \"conditional\".$")
})

test_that("the heaviest weight is quoted for the tested groups, unless follow-up ends early", {
  data <- two_groups(!1:100 %in% 86:99, !1:100 %in% 76:99)
  expect_match(text_of(mdpde(by_arm, data, 0), "heavy_weight"), "holds 25% of the .* in groups \"a\" and \"b\", which")
  first <- text_of(robwald(by_arm, data, c(`shape[a]` = 1), alpha = 0), "heavy_weight")
  expect_match(first, "holds 15% of the Kaplan-Meier weight in group \"a\", which")
  expect_match(text_of(mdpde(by_arm, two_groups(life > 0, !1:100 %in% 76:99), 0), "heavy_weight"), "in group \"b\"")
  expect_null(text_of(mdpde(by_arm, two_groups(1:100 <= 80, !1:100 %in% 76:99), 0), "heavy_weight"))
})

test_that("a falling hazard is found in the tested group that has it, from a shape of 4 alpha / (1 + 4 alpha)", {
  data <- two_groups(life > 0, life > 0, c(life, life^2))
  # The second shape is 0.75, which is the bound at alpha = 0.75.
  test <- without_doubts(robwald(by_arm, data, alpha = c(0, 0.65, 0.9)))
  expect_match(doubt_of(test, "falling_hazard")$text, "^At alpha = 0.9, the hazard falls so steeply in group \"b\"")
  expect_null(text_of(update(test, null = c(`shape[a]` = 1)), "falling_hazard"))
})
