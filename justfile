set positional-arguments

# List the recipes
default:
    @just --list

# Run the tests, installing z3 and cvc5 if they are missing
test:
    smt-scripts/with-solvers cargo test --workspace

# Run all that CI runs
ci:
    .ci/run

# Check every published library against both releases, installing cargo-semver-checks if it is missing
compat:
    #!/bin/sh
    set -eu
    PATH="$PWD/target/tools/bin:$PATH"
    if ! cargo semver-checks --version 2>/dev/null | grep -q ' 0\.51\.'; then
        cargo install --locked --debug --root target/tools --version '~0.51' cargo-semver-checks
    fi
    for release in bd8221e ee4fbf3; do
        # Each library that the release has, which leaves out the command and the fuzz targets.
        packages=$(git ls-tree --name-only "$release:crates" | grep -vx -e pslice -e pslice-fuzz | sed 's/^/--package=/')
        # A minor release may add to the API, and may break nothing.
        cargo semver-checks $packages --baseline-rev "$release" --release-type minor
    done

# Open a report in headless Chromium, installing it if it is missing
browser:
    smt-scripts/install-missing chromium
    cargo test --workspace --features browser-test --test browser

# Have pyAgrum and pgmpy read the networks that pslice writes, installing both; `folder` has a within.tsv
[no-cd]
network-peers *folder:
    #!/bin/sh
    set -eu
    root="{{ justfile_directory() }}"
    [ -d "$root/target/python" ] || python3 -m venv "$root/target/python"
    "$root/target/python/bin/pip" install --quiet pyagrum pgmpy
    cargo build --quiet --release --manifest-path "$root/Cargo.toml" --bin pslice
    "$root/target/python/bin/python" "$root/crates/pslice/tests/network_peers.py" "$root/target/release/pslice" "$@"

# Run the property tests on `factor` times as many programs
soak factor="20" seed="1000000":
    PSLICE_SOAK={{ factor }} PSLICE_SEED={{ seed }} smt-scripts/with-solvers cargo test --release -p pslice-slicer --test properties

# Rewrite the snapshots and smt-scripts/; read the diff before committing it
bless:
    INSTA_UPDATE=always smt-scripts/with-solvers cargo test --workspace

# Measure pslice beside its peers; `just bench --help` lists the folders and commands that it takes
[no-cd]
bench *arguments:
    PSLICE_BENCH_DIR="$PWD" cargo bench --quiet --manifest-path "{{ justfile_directory() }}/Cargo.toml" --bench bench -- "$@"

# Fuzz one parser: pw, bif, xml (with xdsl), net, dsc, pgcl or heyvl
fuzz parser seconds="300":
    #!/bin/sh
    set -eu
    cd crates/pslice-fuzz
    host=$(rustc --print host-tuple)
    coverage="-Cllvm-args=-sanitizer-coverage"
    RUSTFLAGS="--cfg fuzzing -Cpasses=sancov-module $coverage-level=4 $coverage-inline-8bit-counters $coverage-pc-table $coverage-trace-compares" \
        cargo build --release --target "$host" --example "$1"
    mkdir -p "corpus/$1" artifacts
    find ../../testdata \( -name "*.$1" -o -name "*.$(echo "$1" | sed s/xml/xdsl/)" \) -exec cp {} "corpus/$1" \;
    "target/$host/release/examples/$1" "corpus/$1" -max_total_time="$2" -max_len=2048 -timeout=10 -artifact_prefix=artifacts/
