#!/bin/sh
# The tests drive a real Chromium and a real Mosquitto. Where apt can be used without a password,
# this installs them; elsewhere the tests that need one are skipped, and say so.
PATH="$PATH:/usr/sbin"
missing=""
for tool in chromium mosquitto; do
    command -v "$tool" >/dev/null || missing="$missing $tool"
done
[ -n "$missing" ] || exit 0
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    export DEBIAN_FRONTEND=noninteractive
    # shellcheck disable=SC2086
    apt-get update -qq && apt-get install -y -qq --no-install-recommends fonts-dejavu-core $missing
else
    echo "Not installed:$missing. The tests that need them will be skipped."
fi
