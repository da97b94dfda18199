test_that("numbers are groups up to ten values, and a level may be missing", {
  data <- transform(plain_trial(110), ten = 1:10, eleven = 1:11, known = addNA(factor(c("a", NA))))
  groups <- function(right) levels(read_input(update(pooled, right), data, NULL, na.omit)$sample$group)
  expect_identical(groups(~ten), as.character(1:10))
  expect_refusal(groups(~eleven), "`eleven` is continuous")
  expect_length(groups(~ as.character(eleven)), 11L)
  expect_identical(groups(~known), c("a", "NA"))
  expect_identical(groups(~ known + arm)[1:2], c("known=a, arm=0", "known=a, arm=1"))
  expect_refusal(groups(~ ten + factor(eleven)), "There are 110 groups")
  expect_refusal(groups(~ cbind(arm, arm)), "is continuous")
})

test_that("dropped rows are counted in their groups, and a group that loses all its rows is named", {
  data <- transform(plain_trial(12), arm = c(rep(1:3, c(4, 4, 2)), NA, NA), status = c(1, 0, 0))
  data$time[c(1L, 9L, 10L)] <- NA
  expect_warning(sample <- read_input(by_arm, data, NULL, na.omit)$sample, "Every row of group \"3\" was dropped")
  expect_equal(sample$counts, data.frame(
    group = c(1:3, NA_character_), rows = c(3, 4, 0, 0), events = c(1, 1, 0, 0), dropped = c(1, 0, 2, 2)
  ))
  expect_identical(levels(sample$group), c("1", "2"))
  expect_equal(read_input(pooled, data, NULL, na.omit)$sample$counts, data.frame(rows = 9, events = 2, dropped = 3))
})
