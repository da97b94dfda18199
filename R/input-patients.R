# Patients are not rows. With `id`, the pieces of a patient's follow-up are joined wherever nothing but the time
# changes; with `freq`, a row is repeated. The sample is then the one that whole patients would have given, so no
# result can differ. It keeps the rows of the data as `pieces`, for what is reported row by row.

check_patient_count <- function(frame) {
  total <- sum(as.double(.subset2(frame, "(freq)")), na.rm = TRUE)
  if (total > limits$counted) {
    abort("`freq` adds up to ", format_count(total), " patients, and the limit is ", format_count(limits$counted), ".")
  }
}

# Repeats the position of each dropped row once for each patient that it stands for.
counted_rows <- function(rows, frame) {
  id <- .subset2(frame, "(id)")[rows]
  if (!is.null(id)) rows <- rows[!duplicated(id) | is.na(id)]
  freq <- .subset2(frame, "(freq)")[rows]
  if (is.null(freq)) rows else rep(rows, replace(freq, is.na(freq), 1))
}

# The sample of the patients of some `pieces`, which are the rows of `frame`.
patient_sample <- function(pieces, frame) {
  pieces$id <- .subset2(frame, "(id)")
  freq <- .subset2(frame, "(freq)")
  sample <- c(pieces, list(data_row = seq_along(pieces$time)))
  if (!is.null(pieces$id)) {
    check_within_patient(pieces$id, pieces$cluster, "A patient must lie within one cluster()", frame)
    check_within_patient(pieces$id, freq, "`freq` must be the same in all of a patient's rows", frame)
    sample <- joined_rows(sample)
  }
  if (!is.null(freq)) {
    freq <- freq[sample$data_row]
    sample <- take_sample(sample, rep(seq_along(freq), freq))
    copy <- if (!is.null(pieces$id)) sequence(freq)
    if (any(copy > 1L)) sample$id <- copied_ids(sample$id, copy)
  }
  # The rows of one patient are not independent.
  if (is.null(sample$cluster) && anyDuplicated(sample$id)) sample$cluster <- numbered(sample$id)
  c(sample, list(pieces = pieces))
}

# A name for each `copy` of a patient. Different patients never get one name, even if their ids print alike.
copied_ids <- function(id, copy) {
  patient <- numbered(id) + (copy - 1) * length(id)
  first <- which(!duplicated(patient))
  names <- if (is.double(id) && !is.object(id)) sprintf("%.16g", id[first]) else as.character(id[first])
  make.unique(paste0(names, ifelse(copy[first] > 1L, paste0("#", copy[first]), "")))[match(patient, patient[first])]
}

check_within_patient <- function(id, values, rule, frame) {
  differing <- which(values != values[match(id, id)])
  if (length(differing) > 0L) abort(rule, "; see ", name_rows(frame, differing), ".")
}

# The sample with one row for each row of the data.
data_rows <- function(sample) sample[["pieces"]] %||% sample

has_data_rows <- function(sample) {
  is.null(sample[["pieces"]]) || identical(sample$data_row, seq_along(sample$pieces$time))
}

# Whether `freq` has repeated any row of the data.
has_repeated_rows <- function(sample) anyDuplicated(sample[["data_row"]]) > 0L

# The values that a column of the data has in the rows of a sample.
in_sample <- function(column, sample) if (is.null(sample[["data_row"]])) column else take(column, sample$data_row)

# For each row, the row that it continues, or NA. That row ends when this one begins, is `open` to being continued, and
# has the same `keys`. No row is continued twice.
previous_rows <- function(sample, keys = list(), open = TRUE) {
  starts <- order(sample$entry, sample$time, sample$event, method = "radix")
  ends <- starts[rep_len(open, length(starts))[starts]]
  keys <- c(lapply(keys, `[`, c(ends, starts)), list(c(sample$time[ends], sample$entry[starts])))
  sorted <- do.call(order, c(unname(keys), method = "radix"))
  differs <- lapply(keys, function(key) key[sorted[-1L]] != key[sorted[-length(sorted)]])
  run <- cumsum(c(TRUE, Reduce(`|`, differs)))
  # Within a run of equal keys the ends come first, and the first start continues the first end.
  partner <- seq_along(sorted) - tabulate(run[sorted <= length(ends)], max(run))[run]
  paired <- which(sorted > length(ends) & run[partner] == run & sorted[partner] <= length(ends))
  replace(rep(NA_integer_, length(starts)), starts[sorted[paired] - length(ends)], ends[sorted[partner[paired]]])
}

# Rows with the same value of a variable may agree in the columns of its poly() to this many digits only.
design_digits <- 11L

without_rounding <- function(column) {
  typical <- stats::median(abs(column))
  if (isTRUE(typical > 0)) round(column / typical, design_digits) else column
}

# All that the rows of a sample hold besides their times, as a list of vectors.
setting_columns <- function(sample) {
  fields <- sample[intersect(setdiff(row_fields, c("time", "event", "entry", "data_row")), names(sample))]
  columns <- lapply(Filter(length, fields), function(x) {
    if (is.matrix(x)) {
      lapply(seq_len(ncol(x)), function(j) without_rounding(x[, j]))
    } else {
      list(if (is.numeric(x)) x else numbered(x))
    }
  })
  unlist(c(columns, lapply(sample[["designs"]], setting_columns)), recursive = FALSE)
}

# Joins each row to the censored row that it continues, if nothing but the time differs between them.
joined_rows <- function(sample) {
  previous <- if (!is.null(sample[["entry"]])) previous_rows(sample, setting_columns(sample), !sample$event)
  if (all(is.na(previous))) {
    return(sample)
  }
  first <- ifelse(is.na(previous), seq_along(previous), previous)
  while (any(first != first[first])) first <- first[first]
  sample$entry <- sample$entry[first]
  sample <- take_sample(sample, seq_along(first)[-previous[!is.na(previous)]])
  if (all(sample$entry == 0)) sample$entry <- NULL
  sample
}

# Without `id`, rows are joined only on their way to the core, if they have clusters or look like pieces of follow-up.
# Joining leaves the estimating equations unchanged even if the rows belong to different patients, and it starts the
# search where whole patients would.
join_pieces <- function(sample) {
  joinable <- is.null(sample[["id"]]) && (!is.null(sample[["cluster"]]) || !is.null(sample[["unidentified"]]))
  if (joinable) joined_rows(sample) else sample
}

# The rows that follow an earlier row of the same `unit`. It is NULL if any rows of a unit overlap in time.
later_rows <- function(sample, unit) {
  if (!is.null(unit) && !is.null(sample[["entry"]])) {
    rows <- order(numbered(unit), sample$entry)
    later <- which(duplicated(unit[rows]))
    if (all(sample$entry[rows[later]] >= sample$time[rows[later - 1L]])) rows[later]
  }
}

# Rows look like pieces of follow-up if a quarter of the late entries begin when the row above ends, or 90% begin when
# any row ends, and at least three do. Entries coincide with other patients' exits by chance, but seldom that often.
fewest_pieces <- 3L
piece_shares <- c(above = 0.25, any = 0.9)
# The events are taken to be recurrent if this share of them, and at least two, are followed by another row.
recurrent_share <- 0.05

# "split" or "recurrent" if the rows look like pieces of patients and nothing says whose they are; otherwise NULL.
unidentified_pieces <- function(sample) {
  if (is.null(sample[["entry"]]) || !is.null(sample[["id"]] %||% later_rows(sample, sample[["cluster"]]))) {
    return(NULL)
  }
  needed <- pmax(piece_shares * sum(sample$entry > min(sample$entry)), fewest_pieces)
  above <- which(sample$entry[-1L] == sample$time[-length(sample$time)])
  continued <- function(open) sum(!is.na(previous_rows(sample, open = open)))
  after_event <- if (length(above) >= needed[["above"]]) {
    sum(sample$event[above])
  } else if ((continuing <- continued(TRUE)) >= needed[["any"]]) {
    continuing - continued(!sample$event)
  }
  if (!is.null(after_event)) if (after_event >= max(recurrent_share * sum(sample$event), 2)) "recurrent" else "split"
}

pieces_advice <- "Say which rows are one patient with the argument `id`."

# Warns if `what`, which depends on the patients, has to be made from rows that look like their pieces.
warn_unidentified <- function(sample, what) {
  if (!is.null(sample[["unidentified"]])) {
    warn(
      "The rows look like pieces of patients' follow-up, and ", what, " needs whole patients. ", pieces_advice,
      class = "robwald_needs_id"
    )
  }
}

# Whether each row is the first of its patient. Rows that overlap in time, as of two eyes, all count.
is_first_row <- function(sample) {
  later <- later_rows(sample, sample[["id"]] %||% sample[["cluster"]])
  if (!is.null(sample[["unidentified"]])) later <- which(!is.na(previous_rows(sample)))
  !seq_along(sample$time) %in% later
}

# The number of each row's patient, who without `id` is a cluster or else a row.
row_patients <- function(sample) {
  if (is.null(sample[["id"]])) sample[["cluster"]] %||% seq_along(sample$time) else numbered(sample$id)
}

without_patients <- function(sample, patients) {
  sample <- take_sample(sample, which(!row_patients(sample) %in% patients))
  if (!is.null(sample$cluster)) sample$cluster <- numbered(sample$cluster)
  sample$counts <- count_rows(sample$group, sample$group, has_failed(sample), length(sample$time))
  sample
}

by_patient <- function(values, sample) {
  summed_within(values, if (!is.null(sample[["id"]] %||% sample[["cluster"]])) row_patients(sample))
}
