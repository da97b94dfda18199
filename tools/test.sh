#!/usr/bin/env bash
# Installs what is missing and runs every check. With ROBWALD_DATA set to a folder of the
# outside data sets, no test may be skipped, and the vignette of the trials is rebuilt.
set -euo pipefail
cd "$(dirname "$0")/.."
export PATH="$PATH:$HOME/.cargo/bin" LANG=C.UTF-8 LC_ALL=C.UTF-8
if [ -n "${ROBWALD_DATA:-}" ]; then ROBWALD_DATA=$(cd "$ROBWALD_DATA" && pwd); fi
step() { printf '\n== %s\n' "$1"; }

step "System packages"
bash tools/setup.sh test

# The checks write into a copy, and leave the working tree and the user's library alone.
sources=$PWD
work=$(mktemp -d)
trap 'jobs -p | xargs -r kill; rm -rf "$work"' EXIT
bash tools/copy-sources.sh "$work/robwald"
cd "$work/robwald"
mkdir "$work/library"
export R_LIBS="$work/library${R_LIBS:+:$R_LIBS}" CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$work/target}"

# The two longest steps run beside the others. `finish` waits for one, shows its log, and fails if it did.
finish() {
  local status=0
  wait "$1" || status=$?
  cat "$2"
  return "$status"
}

(
  cd src/rust
  cargo fmt --all --check
  cargo clippy --quiet --locked --workspace --all-targets -- -D warnings
  cargo test --quiet --locked -p robwald-core
) >"$work/rust.log" 2>&1 &
rust=$!

step "Generated files are current"
Rscript tools/generate.R
for generated in R/extendr-wrappers.R NAMESPACE man; do
  diff -r "$sources/$generated" "$generated" || { echo "Run Rscript tools/generate.R" >&2; exit 1; }
done

R CMD INSTALL -l "$work/library" .
bash "$sources/tools/check-release.sh" >"$work/release.log" 2>&1 &
release=$!

step "Rust: format, lints, types and tests"
finish "$rust" "$work/rust.log"

step "R: layers, lints and the pkgdown index"
Rscript tools/layers.R
Rscript tools/lint.R

step "Quick validation"
Rscript tools/validate.R quick

if [ -n "${ROBWALD_DATA:-}" ]; then
  step "The vignette of the trials is current"
  Rscript tools/precompute.R
  diff "$sources/vignettes/trials.Rmd" vignettes/trials.Rmd ||
    { echo "Run Rscript tools/precompute.R" >&2; exit 1; }
fi

step "The release, and the R tests"
finish "$release" "$work/release.log"
