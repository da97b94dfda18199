#!/usr/bin/env bash
# Installs the package in the two ways that users do: from git, and from the release, which
# is checked as CRAN would check it.
set -euo pipefail
sources=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

runs_main_job() {
  R_LIBS="$work/$1" Rscript -e 'stopifnot(basename(dirname(find.package("robwald"))) == commandArgs(TRUE))' "$1"
  rm -f veteran.png
  R_LIBS="$work/$1" Rscript "$sources/tools/demo.R" >demo.txt
  grep 0.01557 demo.txt
  test -s veteran.png
}

echo "Installing with remotes::install_git()"
bash "$sources/tools/copy-sources.sh" clone
git -C clone init --quiet
git -C clone add --all
git -C clone -c user.name="robwald authors" -c user.email=maintainers@robwald.invalid commit --quiet -m Sources
mkdir from-git
Rscript -e 'options(repos = character())' -e \
  'remotes::install_git(commandArgs(TRUE), git = "external", lib = "from-git", dependencies = FALSE, force = TRUE)' \
  "file://$work/clone"
runs_main_job from-git

echo "R CMD check --as-cran, with every R test"
bash "$sources/tools/release.sh" "$work"
bash "$sources/tools/check-cran.sh" "$work" | tee check.txt
runs_main_job robwald.Rcheck
tail -n 1 check.txt
