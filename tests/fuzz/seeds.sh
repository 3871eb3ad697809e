# shellcheck shell=bash
# Each function writes one target's first inputs to the current folder. The target's source says what they mean.

# Its arguments are lines, with escapes as printf has them.
seed() { printf '%b\n' "${@:2}" >"seed-$1"; }

seed_http_fields() {
  local early='Sun, 06 Nov 1994 08:49:37 GMT' late='Tuesday, 14-Nov-23 22:13:20 GMT'
  seed lifetimes '' /a 'Cache-Control: max-age=5, max-stale, min-fresh="1", stale-if-error=9, only-if-cached' 'Pragma: no-cache' '' \
    'Cache-Control: s-maxage=60, private="X-A, X-B", stale-while-revalidate=3, must-understand, immutable' 'Age: 7' 'Set-Cookie: a=b'
  seed dates '' /a "If-Modified-Since: $early" 'Authorization: x' '' "Date: $early" "Expires: $late" \
    'Last-Modified: Sun Nov  6 07:49:37 1994' 'Cache-Control: public, must-revalidate' '' "Date: $late" 'Cache-Control: no-store'
  seed targeted '' /a '' 'CDN-Cache-Control: max-age=60;p=1.5, no-cache="a\\"b", x=(a :YQ==: -1);q, private=?0'
  seed ranges '' /a 'Range: bytes=2-5' 'If-Range: "x"' 'If-None-Match: W/"y", "x"' '' 'ETag: "x"' '' 'ETag: "y"'
  seed variants '' /a 'Accept-Language: en, de;q=0.5' 'Accept-Encoding: gzip' 'Cookie: a' 'X-A: "1,2", 3' '' 'ETag: W/"x"' \
    'Vary: Accept-Language, Cookie' 'Vary: accept-encoding, X-A' 'Content-Language: en'
  seed references '\v/a/b?c' '' 'Location: http://Site.test:80/d?e#f' 'Content-Location: ../a/./b?c' 'Cache-Control: max-age=1'
  seed hosts '\v/a' '' 'Location: https://[::1]:8443?x' 'Content-Location: //site.test/%41'
}

seed_http_parser() {
  local chunks='3;a="b"\r\nabc\r\n0\r\nDigest: x\r\n\r'
  seed get '\0000GET /a?b HTTP/1.1\r' 'Host: a\r' 'Connection: upgrade, X-A\r' 'Upgrade: websocket\r' 'X-A: 1\r' ' 2\r' '\r' \
    '\r' 'PUT / HTTP/1.0\r' 'Connection: keep-alive\r' 'Content-Length: 2, 2\r' '\r' x
  seed post '\0010POST http://a/ HTTP/1.1\r' 'Transfer-Encoding: chunked\r' '\r' "$chunks" 'PRI * HTTP/2.0\r' '\r'
  seed chunked '\0001HTTP/1.1 100\r' '\r' 'HTTP/1.1 200 OK\r' 'Transfer-Encoding: chunked\r' '\r' "$chunks"
  seed closed '\0021HTTP/1.1 304 Same\r' 'Content-Length: 2\r' '\r' 'HTTP/1.1 200 OK\r' 'Transfer-Encoding: odd\r' '\r' body
  seed long "\\0374GET /$(printf '%0250d' 0) HTTP/1.1\\r" 'Transfer-Encoding: chunked\r' "A: $(printf '%0700d' 0)\\r" '\r' \
    "1;$(printf '%01000d' 0)\\r" 'a\r' '0\r' "A: $(printf '%01000d' 0)\\r" '\r'
}

# Forms of a seed that only differ in their packing.
seed_packed() {
  { echo && tail -n+2 "seed-$1" | gzip -n; } >seed-gzip
  { echo && tail -n+2 "seed-$1" | zstd -q; } >seed-zstd
  { echo && tail -n+2 "seed-$1" | iconv -t UTF-16; } >seed-utf16
}

seed_trace() {
  seed plain '' time,object,client,size,ttl 0,a,c1,10,never '1.5,"b,""c",c2,2 KiB,60' 1,a,,-,
  seed sheet '' 'A title' 'Timestamp;URL;Size (kB);Note' '31.01.2024 12:00;caf\xe9;1.234,5;x' '# remark' \
    '1/31/2024 12:05 PM;b;1;' '2024-01-31T13:10:00.5+01:00;c;2;' '31 Jan 2024 12:20;d;3;' 'Total;;;'
  seed units '' 'time\tkey\tbytes' 'ms\t-\tMB' '1 000\ta\t1e3'
  seed common '' 'h - - [10/Oct/2000:13:55:36 -0700] "GET /a HTTP/1.0" 200 2326 "-" "agent"' \
    'v:80 h - - [10/Oct/2000:13:55:35 -0700] "GET /a HTTP/1.1" 304 -'
  seed squid '' '1286536308.779 180 10.0.0.1 TCP_MISS/200 411 GET http://a/b - DIRECT/10.0.0.2 text/html' \
    '1286536309.779 1 10.0.0.1 TCP_HIT/206 41 GET http://a/b -'
  printf '\n\1\0\0\0\7\0\0\0\0\0\0\0\11\0\0\0\2\0\0\0\0\0\0\0' >seed-oracle
  seed_packed plain
}

seed_topology() {
  seed csv '' a,b,delay_ms,cost,bandwidth_mbps 'x,"y,z",1.5,2,100' 'x,w,20 us,,1 Gbps' w,w,1,1,1
  seed headless '' 'x;y;1,5' 'y;X.;2' 'p;q;3'
  seed rocketfuel '' 'Paris,+France1 Rome2 3' 'Rome2 Paris,+France1 4.5'
  seed graphml '' '<?xml version="1.0" encoding="latin1"?><graphml><key id="n" attr.name="label"/>' \
    '<key id="y" attr.name="Latitude"/><key id="x" attr.name="Longitude"/><key id="s" attr.name="LinkSpeedRaw"/><graph>' \
    '<node id="1"><data key="n">A&#233;</data><data key="y">51.5</data><data key="x">-0.1</data></node><node id="2"/>' \
    '<edge source="1" target="2"><data key="s">1e9</data></edge><edge source="2" target="1"/></graph></graphml>'
  # shellcheck disable=SC2154 # common.sh sets it
  { echo && cat "$root/examples/three-nodes.toml"; } >seed-testbed
  seed_packed csv
}
