#!/usr/bin/env bash
# Install caudate in three ways, each in a clean environment outside the checkout, and replicate.
# The git route installs what is committed. Usage: tests/try_packages.sh PYTHON
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
"$1" -m build --outdir "$work/dist" "$root" >"$work/build.log" 2>&1 || { cat "$work/build.log"; exit 1; }

listing() { find "$work/env" -type f | sort; }

for source in "$work"/dist/*.whl "$work"/dist/*.tar.gz "git+file://$root"; do
    "$1" -m venv --clear "$work/env"
    "$work/env/bin/pip" install --quiet --disable-pip-version-check "$source"
    settings=(CAUDATE_CACHE="$work/cache")
    if [[ $source == *.whl ]]; then
        # No folder can be made under a device, even by root, whom chmod does not stop.
        settings=(HOME=/dev/null/home XDG_CACHE_HOME=/dev/null/cache CAUDATE_CACHE=)
        chmod -R a-w "$work/env"
    fi
    before=$(listing)
    (cd "$work" && env "${settings[@]}" env/bin/caudate replicate --quick --out out >/dev/null)
    test "$(grep -c '"verdict"' "$work/out/claims.json")" = 108
    test "$before" = "$(listing)"
    chmod -R u+w "$work/env"
    rm -r "$work/out"
    echo "ok: ${source##*/}"
done
