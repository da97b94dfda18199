#!/usr/bin/env bash
# Tries robwald in a Debian 13 root, which has R 4.5 and the oldest Rust that we claim.
# It needs root, on a Debian host. Each argument is a task:
#   compile   compiles all Rust code, tests included, as far as its types
#   check     installs the release, and runs R CMD check --as-cran with every R test
#   windows   links the package's DLL for Windows, and runs the core's tests under Wine
#   arm       runs the core's tests for 64-bit ARM under emulation, but for the slow km::search
# The root is made in the folder ROBWALD_DEBIAN_ROOT and kept there; by default it is temporary.
set -euo pipefail
cd "$(dirname "$0")/.."
export PATH="$PATH:$HOME/.cargo/bin:/usr/sbin" DEBIAN_FRONTEND=noninteractive
fail() { echo "$1" >&2; exit 1; }
[[ " $*" =~ ^(\ (compile|check|windows|arm))+$ ]] || fail "usage: tools/debian-13.sh compile|check|windows|arm ..."
[ "$(id -u)" = 0 ] || fail "tools/debian-13.sh needs root."

scratch=$(mktemp -d)
trap 'rm -rf --one-file-system "$scratch"' EXIT
root=$(realpath -m "${ROBWALD_DEBIAN_ROOT:-$scratch/root}")
work=$root/robwald

make_root() {
  [ -z "$(ls -A "$root" 2>/dev/null)" ] || fail "$root is neither empty nor a finished root of this script."
  apt-get --quiet update
  apt-get --quiet --yes install --no-install-recommends debootstrap debian-archive-keyring
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  debootstrap --variant=minbase trixie "$root" ${mirror:+"$mirror"} >"$scratch/log" ||
    fail "$(tail "$scratch/log")"
  # The host's way to the mirror, such as a proxy, holds in the root too.
  apt-config dump | { grep -E '^Acquire::(https?::|Check-)' || true; } >"$root/etc/apt/apt.conf.d/90host"
  echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/throwaway"
  mkdir "$work"
}

# Runs a command in the root's copy of the sources. The mount ends with the command.
# A background job ignores SIGINT, and R 4.5 would go on ignoring it in the tests of Ctrl-C.
inside() {
  unshare --mount sh -c 'mount -t proc proc "$0/proc" && exec chroot "$0" "$@"' "$root" \
    env --ignore-environment --default-signal=INT --chdir=/robwald/sources PATH=/usr/sbin:/usr/bin HOME=/root \
    LANG=C.UTF-8 DEBIAN_FRONTEND=noninteractive "$@"
}

# The host fetches the crates, so the root needs no access to their registry.
cargo_inside() {
  cargo vendor --quiet --locked --manifest-path src/rust/Cargo.toml "$work/vendor" >/dev/null
  inside env --chdir=src/rust CARGO_TARGET_DIR=/robwald/target cargo --offline --locked \
    --config 'source.crates-io.replace-with="vendor"' --config 'source.vendor.directory="/robwald/vendor"' "$@"
}

task_compile() {
  cargo_inside check --quiet --workspace --all-targets
}

task_check() {
  inside bash tools/setup.sh test
  rm -rf "$work/release" "$work/data"
  bash tools/release.sh "$work/release"
  if [ -n "${ROBWALD_DATA:-}" ]; then cp -rL "$ROBWALD_DATA" "$work/data"; fi
  inside ${ROBWALD_DATA:+ROBWALD_DATA=/robwald/data} bash tools/check-cran.sh /robwald/release
}

task_arm() {
  inside dpkg --add-architecture arm64
  inside apt-get --quiet update
  inside apt-get --quiet --yes install --no-install-recommends \
    libstd-rust-dev:arm64 gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
  local target=aarch64-unknown-linux-gnu
  cargo_inside --config "target.$target.linker='aarch64-linux-gnu-gcc'" \
    --config "target.$target.runner='qemu-aarch64'" --config profile.test.opt-level=3 \
    test -p robwald-core --target "$target" -- --skip km::search
}

task_windows() {
  inside apt-get --quiet --yes install --no-install-recommends rust-src gcc-mingw-w64-ucrt64 wine wine64
  # Debian has no built standard library for Windows, so its crates are needed too.
  local library
  library=$root$(inside sh -c 'realpath "$(rustc --print sysroot)/lib/rustlib/src/rust/library"')
  RUSTC_BOOTSTRAP=1 cargo vendor --quiet --locked --manifest-path src/rust/Cargo.toml \
    --sync "$library/Cargo.toml" "$work/vendor" >/dev/null
  inside bash tools/windows.sh
}

[ -d "$work" ] || make_root
rm -rf "$work/sources"
bash tools/copy-sources.sh "$work/sources"
inside bash tools/setup.sh run

claimed=$(sed -n 's/.*rustc (>= \([0-9.]*\)).*/\1/p' DESCRIPTION)
found=$(inside rustc --version)
[[ $found == "rustc $claimed."* ]] || fail "DESCRIPTION claims Rust $claimed, but this would test $found."
grep -qx "rust-version = \"$claimed\"" src/rust/Cargo.toml || fail "Cargo.toml must claim Rust $claimed too."

for task in "$@"; do
  printf '\n== Debian 13, %s: %s\n' "$found" "$task"
  "task_$task"
done
