#!/bin/sh
# The browser tests drive the chromium on PATH. Only root gets it installed: this never asks for sudo.

command -v chromium >/dev/null && exit 0

if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    echo "Installing chromium for the browser tests" >&2
    export DEBIAN_FRONTEND=noninteractive
    apt-get update -qq && apt-get install -qq --yes --no-install-recommends chromium >/dev/null
fi

command -v chromium >/dev/null || echo "The browser tests have no browser: chromium is not on PATH." >&2
