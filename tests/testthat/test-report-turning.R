# The search for a set that changes a decision, on made-up tests whose z without any set is known.

critical <- qnorm(0.975)

search_of <- function(z_without, count, outliers = list(), original = seq_len(count)) {
  refit <- function(sets) {
    z <- vapply(sets, z_without, 0)
    list(z = z, p.value = 2 * pnorm(-abs(z)))
  }
  patients <- unique(original)
  screen <- list(
    all = refit(list(integer())), patients = patients, without = refit(as.list(patients)), original = original,
    refit = refit, alternative = "two.sided", df = 1L
  )
  turning_set(screen, 0.05, outliers)
}

# A z that each patient's removal lowers by a fixed amount.
lowered <- function(z, by) function(set) z - sum(by[set], na.rm = TRUE)

test_that("of the patients who are each enough, the one who moves z most is the set", {
  turning <- search_of(lowered(2.1, c(0.1, 0.3, 0.2, -0.5)), 20L)
  expect_equal(turning, list(set = 2L, p.value = 2 * pnorm(-1.8), z.change = -0.3, alone = 2L))
  turning <- search_of(lowered(-1.8, c(0.1, 0.2, 0.3, -0.5)), 20L)
  expect_equal(turning, list(set = 3L, p.value = 2 * pnorm(-2.1), z.change = -0.3, alone = 2L))
})

test_that("the search gives up at a tenth of the patients, between 6 and 30, and never takes over half", {
  skip_on_cran()
  for (limit in list(c(8, 4), c(30, 6), c(79, 7), c(100, 10), c(400, 30))) {
    needing <- function(size) search_of(function(set) critical + 0.01 * (size - 0.5 - length(set)), limit[1L])$set
    expect_length(needing(limit[2L]), limit[2L])
    expect_null(needing(limit[2L] + 1))
  }
})

test_that("the patients who help most are taken, on whichever side needs the fewest", {
  expect_setequal(search_of(lowered(2.6, c(rep(0.01, 20), 0.1, 0.4, 0.2, 0.3)), 60L)$set, c(22, 24))
  expect_setequal(search_of(lowered(0.5, c(rep(-0.5, 20), 1.3, 1.3)), 60L)$set, 21:22)
  expect_setequal(search_of(lowered(0.5, c(-0.8, -0.8, 1.3, 1.3)), 60L)$set, 1:2)
  expect_setequal(search_of(lowered(-0.5, c(-1.3, -1.3, 0.8, 0.8)), 60L)$set, 3:4)
})

test_that("outliers who matter only together are found, without those who are not needed", {
  hidden <- function(set) 3 - 2 * all(7:9 %in% set) - 2 * all(11:15 %in% set)
  expect_null(search_of(hidden, 60L))
  expect_setequal(search_of(hidden, 60L, list(11:15, c(7L, 20L, 8L, 9L, 21L)))$set, 7:9)
  expect_setequal(search_of(function(set) 3 - 2 * all(7:8 %in% set), 60L, list(7:9))$set, 7:8)
  expect_null(search_of(function(set) 3 - 2 * all(1:7 %in% set), 60L, list(1:7)))
})

test_that("the search goes on from the outliers who help most for their number", {
  z <- function(set) 3 - 0.7 * all(7:8 %in% set) - 0.8 * all(11:15 %in% set) - 0.2 * sum(1:2 %in% set)
  expect_setequal(search_of(z, 60L, list(11:15, 7:8, 21:22))$set, c(1, 2, 7, 8))
})

test_that("a patient who helps only after another has gone is found", {
  z <- function(set) 3 - 0.55 * (1 %in% set) - 0.01 * length(set) + (40 %in% set) * if (1 %in% set) -0.6 else 0.1
  expect_setequal(search_of(z, 60L)$set, c(1, 40))
})

test_that("removals may help more as they go, but a hopeless search ends at once", {
  growing <- function(set) critical + 0.35 - 0.02 * length(set) - 0.0036 * choose(length(set), 2)
  expect_length(search_of(growing, 100L)$set, 10L)
  # Ten removals would lower z by 0.2, which is less than half of what is needed.
  largest <- 0L
  hopeless <- function(set) {
    largest <<- max(largest, length(set))
    critical + 0.41 - 0.02 * length(set)
  }
  expect_null(search_of(hopeless, 100L))
  expect_identical(largest, 1L)
  # Here the first removal helps, and the nine that may follow it would give 0.18 of the 0.37 that are left.
  expect_null(search_of(function(set) hopeless(set) + 0.16 - 0.18 * (1 %in% set), 100L))
  expect_identical(largest, 1L)
})

test_that("identical patients are each taken once, and all count as enough", {
  original <- c(1L, 1L, 1L, 4:60)
  expect_setequal(search_of(lowered(2.9, c(0.3, 0.3, 0.3, 0.1)), 60L, original = original)$set, 1:4)
  expect_identical(search_of(lowered(2.1, c(0.3, 0.3, 0.3, 0.1)), 60L, original = original)$alone, 3L)
})

test_that("a refit that fails changes no decision", {
  expect_null(search_of(function(set) if (length(set) > 1L) NA_real_ else 2.4 - 0.3 * length(set), 60L))
  z <- function(set) if (all(1:2 %in% set)) NA_real_ else lowered(2.4, c(0.3, 0.3, 0.2))(set)
  expect_setequal(search_of(z, 60L)$set, c(1, 3))
  expect_null(search_of(function(set) NA_real_, 60L))
})
