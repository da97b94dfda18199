#!/usr/bin/env bash
# Checks the source package in the folder given as CRAN would, but without a network and
# with the tests that CRAN skips. It leaves the package installed in robwald.Rcheck there.
set -euo pipefail
cd "${1:?usage: tools/check-cran.sh FOLDER}"
# The build starts cold, as a user's does.
unset CARGO_TARGET_DIR

# Parallel workers need the loopback interface.
without_network=(unshare --net sh -c 'ip link set lo up && exec "$@"' sh)
"${without_network[@]}" true 2>/dev/null || without_network=(env CARGO_NET_OFFLINE=true)

mkdir -p repository/src/contrib
touch repository/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$PWD/repository'))" >profile.R
# The test files run on two workers, which they may not on CRAN, because each starts two threads.
export TESTTHAT_PARALLEL=true TESTTHAT_CPUS=2
R_PROFILE_USER="$PWD/profile.R" _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false NOT_CRAN=true \
  "${without_network[@]}" R CMD check --as-cran --no-manual robwald_*.tar.gz || {
  tail -n 20 robwald.Rcheck/00install.out
  cat robwald.Rcheck/tests/*.fail
  exit 1
}
# The check may note that the package is new, and that its unstripped library passes 5 MB.
if grep -E '(ERROR|WARNING|NOTE)$' robwald.Rcheck/00check.log |
  grep -vE '^Status|(CRAN incoming feasibility|installed package size).*NOTE$'; then
  exit 1
fi

output=robwald.Rcheck/tests/testthat.Rout
read -r failed warned skipped passed < <(grep -F '[ FAIL' "$output" | tail -n 1 | tr -cs '0-9\n' ' ')
if [ "$warned" != 0 ] || { [ "$skipped" != 0 ] && [ -n "${ROBWALD_DATA:-}" ]; }; then
  cat "$output"
  echo "No test may warn, and with ROBWALD_DATA set none may be skipped." >&2
  exit 1
fi
echo "$passed passed, $failed failed, $skipped skipped"
