#!/usr/bin/env bash
# Installs what is missing to run robwald (`run`) or to test it (`test`). On Debian and
# Ubuntu it uses apt; elsewhere it names what is missing and fails.
set -euo pipefail
cd "$(dirname "$0")/.."
purpose=${1:?usage: tools/setup.sh run|test}
export PATH="$PATH:$HOME/.cargo/bin"

# Each program, with the Debian package that has it.
programs=(R:r-base-dev gcc:r-base-dev make:r-base-dev)
r_packages=(survival)
if [ "$purpose" = test ]; then
  programs+=(git:git xz:xz-utils pandoc:pandoc qpdf:qpdf checkbashisms:devscripts)
  if [ "$(uname)" = Linux ]; then programs+=(ip:iproute2 prlimit:util-linux); fi
  r_packages+=(
    bit64 broom car data.table emmeans estimability future future.apply generics ggplot2 haven insight
    jsonlite knitr lintr lmtest MASS mice multcomp numDeriv parameters pkgbuild pkgdown pkgload remotes
    rmarkdown roxygen2 sandwich survminer survMisc testthat tibble withr
  )
fi
rust_needed=$(sed -n 's/.*rustc (>= \([0-9.]*\)).*/\1/p' DESCRIPTION)

has() { command -v "$1" >/dev/null; }
at_least() { [ "$(printf '%s\n' "$1" "$2" | sort -V | head -n 1)" = "$2" ]; }

missing_programs() {
  for entry in "${programs[@]}"; do has "${entry%%:*}" || echo "$entry"; done
}

missing_r_packages() {
  if has Rscript; then
    Rscript -e 'for (p in commandArgs(TRUE)) if (!nzchar(system.file(package = p))) writeLines(p)' \
      "${r_packages[@]}"
  else
    printf '%s\n' "${r_packages[@]}"
  fi
}

has_rust() {
  has cargo && has rustc && at_least "$(rustc --version | cut -d ' ' -f 2)" "$rust_needed"
}

has_rust_linters() {
  [ "$purpose" = run ] || { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1
}

apt_get() {
  local as_root=()
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get --quiet --yes "$@"
}

apt_offers_rust() {
  local version
  version=$(apt-cache policy "$1" | sed -n 's/ *Candidate: \([0-9][0-9.]*\).*/\1/p')
  [ -n "$version" ] && at_least "$version" "$rust_needed"
}

install_rust() {
  if has rustup && has_rust; then
    rustup component add rustfmt clippy
  elif apt_offers_rust rustc; then
    apt_get install --no-install-recommends cargo rustc rustfmt rust-clippy
  elif apt_offers_rust rustc-web; then
    apt_get install --no-install-recommends cargo-web rustc-web rustfmt-web rust-web-clippy
  fi
}

if has apt-get; then
  mapfile -t wanted < <(
    missing_programs | cut -d : -f 2
    missing_r_packages | tr '[:upper:]' '[:lower:]' | sed 's/^/r-cran-/'
  )
  if [ "${#wanted[@]}" -gt 0 ] || ! has_rust || ! has_rust_linters; then apt_get update; fi
  if [ "${#wanted[@]}" -gt 0 ]; then apt_get install --no-install-recommends "${wanted[@]}"; fi
  if ! has_rust || ! has_rust_linters; then install_rust; fi
fi

still_missing=$(
  missing_programs | cut -d : -f 1 | sed 's/^/  the program /'
  missing_r_packages | sed 's/^/  the R package /'
  has_rust || echo "  cargo and rustc $rust_needed or later (rustup installs them)"
  has_rust_linters || echo "  rustfmt and clippy"
)
if [ -n "$still_missing" ]; then
  printf 'Install these, and run the command again:\n%s\n' "$still_missing" >&2
  exit 1
fi
