# A data set that robwald may not ship: from a suggested `package`, or else from the folder ROBWALD_DATA.
outside_data <- function(name, package = NULL) {
  loaded <- new.env()
  if (is.null(package)) {
    load(outside_file(paste0(name, ".rda")), envir = loaded)
  } else {
    testthat::skip_if_not(nzchar(system.file(package = package)), paste("needs the package", package))
    utils::data(list = name, package = package, envir = loaded)
  }
  as.data.frame(loaded[[name]])
}

outside_file <- function(name) {
  file <- file.path(Sys.getenv("ROBWALD_DATA"), name)
  testthat::skip_if_not(file.exists(file), paste("needs", name, "in the folder ROBWALD_DATA"))
  file
}

# One of the paper's trials, with the columns time, status and arm.
trial_data <- function(name) {
  source <- switch(name,
    veteran = list("veteran", "survival", c("time", "status", "trt"), 1),
    brcaov = list(
      "BRCAOV.survInfo", "survminer", c("times", "patient.vital_status", "admin.disease_code"), "brca"
    ),
    gastric = list("gastric", "survMisc", c("time", "event", "group"), 0),
    smallcell = list("smallcell", NULL, c("survival", "indicator", "arm"), 0),
    myeloma = list("myeloma", NULL, c(1, 2, 2), NA),
    headneck = list("head_neck_cancer", NULL, c("Time", "Status", "Therapy"), 1)
  )
  data <- if (name == "veteran") survival::veteran else outside_data(source[[1]], source[[2]])
  data <- stats::setNames(data[source[[3]]], c("time", "status", "arm"))
  data$arm <- ifelse(data$arm %in% source[[4]], "A", "B")
  data
}
