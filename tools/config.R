# Finds Rust, checks its version and writes src/Makevars. `configure` runs this.

windows <- .Platform$OS.type == "windows"

find_tool <- function(name) {
  home <- Sys.getenv(if (windows) "USERPROFILE" else "HOME")
  in_home <- file.path(home, ".cargo", "bin", paste0(name, if (windows) ".exe"))
  found <- Filter(file.exists, c(Sys.which(name), in_home))
  if (length(found) == 0L) {
    stop(
      "robwald needs Rust, but `", name, "` is neither on the PATH nor in ~/.cargo/bin.\n",
      "Install it with rustup, or from your system's packages (Debian 12: cargo-web).",
      call. = FALSE
    )
  }
  normalizePath(dirname(found[[1L]]), winslash = "/")
}

report_version <- function(directory, name) {
  line <- suppressWarnings(system2(file.path(directory, name), "--version", stdout = TRUE))[1L]
  if (is.na(line)) {
    stop("`", name, " --version` failed. With rustup, run `rustup default stable`.", call. = FALSE)
  }
  message("Using ", line)
  numeric_version(regmatches(line, regexpr("[0-9]+\\.[0-9]+", line)))
}

requirements <- read.dcf("DESCRIPTION", "SystemRequirements")[[1L]]
needed <- sub(".*rustc \\(>= ([0-9.]+)\\).*", "\\1", requirements)
cargo_directory <- find_tool("cargo")
rustc_directory <- find_tool("rustc")
invisible(report_version(cargo_directory, "cargo"))
if (report_version(rustc_directory, "rustc") < needed) {
  stop(
    "robwald needs rustc ", needed, " or later. ",
    "Run `rustup update`, or on Debian 12 install cargo-web.",
    call. = FALSE
  )
}

# A release carries its crates, and builds without the network or the user's cargo home.
vendored <- file.exists("src/rust/vendor.tar.xz")
if (vendored) {
  utils::untar("src/rust/vendor.tar.xz", exdir = "src", tar = "internal")
  dir.create("src/.cargo", showWarnings = FALSE)
  writeLines(
    c("[source.crates-io]", 'replace-with = "vendor"', "[source.vendor]", 'directory = "vendor"'),
    "src/.cargo/config.toml"
  )
}

# R on Windows links with Rtools' GNU toolchain, whereas rustup installs Microsoft's by default.
target <- if (grepl("aarch64", R.version$platform)) "aarch64-pc-windows-gnullvm" else "x86_64-pc-windows-gnu"
if (windows) {
  libraries <- system2(file.path(rustc_directory, "rustc"), c("--print target-libdir --target", target), stdout = TRUE)
  if (length(list.files(libraries[1L], "^libcore")) == 0L) {
    stop(
      "Rust lacks the target that R needs on Windows. Install it with this command, and try again:\n",
      "  rustup target add ", target,
      call. = FALSE
    )
  }
}

settings <- c(
  CARGO = file.path(cargo_directory, "cargo"),
  RUSTC = file.path(rustc_directory, "rustc"),
  CARGO_ENV = if (vendored) 'CARGO_HOME="`pwd`/.cargo"' else "",
  OFFLINE = if (vendored) "--offline" else "",
  TARGET_DIR = chartr("\\", "/", Sys.getenv("CARGO_TARGET_DIR", "rust/target")),
  TARGET = target
)
makevars <- if (windows) "src/Makevars.win" else "src/Makevars"
lines <- readLines(paste0(makevars, ".in"))
for (name in names(settings)) {
  lines <- gsub(paste0("@", name, "@"), settings[[name]], lines, fixed = TRUE)
}
writeLines(lines, makevars)
