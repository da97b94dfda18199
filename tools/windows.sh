#!/usr/bin/env bash
# Builds for 64-bit Windows inside the root of tools/debian-13.sh: links the DLL, and runs the core's tests under Wine.
# There is no Windows R here, so the DLL is not loaded, and configure.win is not run.
set -euo pipefail
target=x86_64-pc-windows-gnu
tools=x86_64-w64-mingw32ucrt
out=/robwald/windows
mkdir -p "$out/bin"

# rustc asks for this name. A symbolic link would make the tool pick the host's assembler.
printf '#!/bin/sh\nexec %s-dlltool "$@"\n' "$tools" >"$out/bin/x86_64-w64-mingw32-dlltool"
chmod +x "$out/bin/x86_64-w64-mingw32-dlltool"
R_HOME=$(R RHOME)
R_INCLUDE_DIR=$(Rscript -e 'cat(R.home("include"))')
export PATH="$out/bin:$PATH" RUSTC_BOOTSTRAP=1 CARGO_TARGET_DIR=$out/target WINEDEBUG=-all R_HOME R_INCLUDE_DIR

cross() {
  (cd src/rust && cargo --offline --locked \
    --config 'source.crates-io.replace-with="vendor"' --config 'source.vendor.directory="/robwald/vendor"' \
    --config "target.$target.linker='$tools-gcc'" --config "target.$target.runner='wine'" \
    "$@" -Zbuild-std --target "$target")
}

echo "The core's tests, under Wine"
sysroot=$(rustc --print sysroot)/lib/rustlib
mkdir -p "$sysroot/$target/lib"
for object in rsbegin rsend; do
  rustc --target "$target" --emit=obj -o "$sysroot/$target/lib/$object.o" "$sysroot/src/rust/library/rtstartup/$object.rs"
done
cross test --quiet -p robwald-core --lib

echo "The DLL"
cross build --quiet --lib
{
  printf 'LIBRARY R.dll\nEXPORTS\n'
  nm --dynamic --defined-only "$R_HOME/lib/libR.so" | awk '{ print $3, ($2 ~ /[BDR]/ ? "DATA" : "") }'
} >"$out/R.def"
"$tools-dlltool" --input-def "$out/R.def" --output-lib "$out/libR.a"
"$tools-gcc" -shared -I"$R_INCLUDE_DIR" -o "$out/robwald.dll" src/robwald-win.def src/entrypoint.c \
  "$out/target/$target/debug/librobwald.a" -L"$out" -lws2_32 -ladvapi32 -luserenv -lbcrypt -lntdll -lR
"$tools-objdump" -p "$out/robwald.dll" | grep -w R_init_robwald
