# Writes the credits of the vendored crates from the output of `cargo metadata`.
# Rscript tools/credits.R crates.json

crates <- jsonlite::read_json(commandArgs(TRUE)[1L])$packages
cat(
  "robwald is by the robwald authors. Its source package includes the Rust crates below,",
  "in src/rust/vendor.tar.xz, each with its own licence and copyright notices.\n",
  sep = "\n"
)

# Some crates name their authors only in the notices of their licence files.
copyright_notices <- function(crate) {
  files <- list.files(dirname(crate$manifest_path), "^(licen[cs]e|copyright)", ignore.case = TRUE, full.names = TRUE)
  lines <- trimws(unlist(lapply(files[!dir.exists(files)], readLines, warn = FALSE, encoding = "UTF-8")))
  notices <- grep("^Copyright (\\([cC]\\)|\u00a9|[0-9]{4})", lines, value = TRUE)
  unique(gsub(" *<[^>]*@[^>]*>", "", notices))
}

for (crate in Filter(function(crate) !is.null(crate$source), crates)) {
  if (is.null(crate$license)) stop("The crate ", crate$name, " states no licence.")
  authors <- trimws(sub("<.*", "", unlist(crate$authors)))
  credits <- c(if (length(authors) > 0L) paste("By", toString(authors)), copyright_notices(crate))
  if (length(credits) == 0L) credits <- paste("By the authors of", crate$name, "at", crate$repository)
  cat(crate$name, " ", crate$version, " (", crate$license, ")\n", paste0("  ", credits, "\n"), sep = "")
}
