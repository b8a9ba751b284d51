# A PostgreSQL and a Redis of CI's own, on free loopback ports. Sourced by .ci/run.

postgres_bin() {
    local initdb
    initdb=$(ls /usr/lib/postgresql/*/bin/initdb 2>/dev/null | sort -V | tail -n 1)
    [ -n "$initdb" ] || initdb=$(command -v initdb) || return 1
    dirname "$initdb"
}

install_missing() {
    local packages=() sudo=()
    postgres_bin >/dev/null || packages+=(postgresql)
    command -v redis-server >/dev/null || packages+=(redis-server)
    command -v chromium >/dev/null || packages+=(chromium fonts-liberation)
    command -v pgbouncer >/dev/null || [ -x /usr/sbin/pgbouncer ] || packages+=(pgbouncer)
    command -v glewlwyd >/dev/null || packages+=(glewlwyd dbconfig-no-thanks)
    [ ${#packages[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    # The tests start their own identity server. Configured, the package's would run with a known password.
    echo "glewlwyd glewlwyd/config_type select No configuration" | "${sudo[@]}" debconf-set-selections
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}" >/dev/null
}

free_port() {
    ./run tool python -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'
}

# PostgreSQL refuses to run as root.
as_postgres() {
    if [ "$(id -u)" = 0 ]; then (cd / && runuser -u postgres -- "$@"); else "$@"; fi
}

start_services() {
    local postgres_port redis_port
    postgres_data="$1/postgres"
    mkdir "$postgres_data"
    if [ "$(id -u)" = 0 ]; then chmod 711 "$1" && chown postgres "$postgres_data"; fi
    as_postgres "$(postgres_bin)/initdb" -D "$postgres_data" -U deadband -A trust -E UTF8 --no-locale >/dev/null
    postgres_port=$(free_port)
    as_postgres "$(postgres_bin)/pg_ctl" -D "$postgres_data" -l "$postgres_data/log" -w start \
        -o "-h 127.0.0.1 -p $postgres_port -k '' -c fsync=off" >/dev/null
    redis_port=$(free_port)
    redis-server --bind 127.0.0.1 --port "$redis_port" --save "" --dir "$1" >"$1/redis.log" &
    redis_pid=$!
    export TEST_DATABASE_URL="postgres://deadband@127.0.0.1:$postgres_port/postgres"
    export TEST_REDIS_URL="redis://127.0.0.1:$redis_port/0"
}

stop_services() {
    [ -z "${redis_pid:-}" ] || kill "$redis_pid" || true
    [ -z "${postgres_data:-}" ] || as_postgres "$(postgres_bin)/pg_ctl" -D "$postgres_data" -m immediate stop >/dev/null || true
}
