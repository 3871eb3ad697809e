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
  { echo && tail -n+2 "seed-$1" | xz; } >seed-xz
  { echo && tail -n+2 "seed-$1" | bzip2; } >seed-bzip2
  { echo && tail -n+2 "seed-$1" | iconv -t UTF-16; } >seed-utf16
}

# The files of one kind among the lab's test inputs.
seed_inputs() {
  # shellcheck disable=SC2154 # common.sh sets it
  local folder=$root/tests/lab/data/inputs file kind
  while IFS=, read -r file kind _; do
    [[ $kind != "$1" ]] || { echo && cat "$folder/$file"; } >"seed-$file"
  done <"$folder/expected.csv"
}

seed_trace() {
  seed_inputs trace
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
  seed_inputs topology
  seed csv '' a,b,delay_ms,cost,bandwidth_mbps 'x,"y,z",1.5,2,100' 'x,w,20 us,,1 Gbps' w,w,1,1,1
  seed headless '' 'x;y;1,5' 'y;X.;2' 'p;q;3'
  seed rocketfuel '' 'Paris,+France1 Rome2 3' 'Rome2 Paris,+France1 4.5'
  seed graphml '' '<?xml version="1.0" encoding="latin1"?><graphml><key id="n" attr.name="label"/>' \
    '<key id="y" attr.name="Latitude"/><key id="x" attr.name="Longitude"/><key id="s" attr.name="LinkSpeedRaw"/><graph>' \
    '<node id="1"><data key="n">A&#233;</data><data key="y">51.5</data><data key="x">-0.1</data></node><node id="2"/>' \
    '<edge source="1" target="2"><data key="s">1e9</data></edge><edge source="2" target="1"/></graph></graphml>'
  { echo && cat "$root/examples/three-nodes.toml"; } >seed-testbed
  seed_packed csv
}

# message TEXT [BODY]: a Frame, from protobuf's text form. HEURISTIC and GUEST in it are fingerprints.
message() {
  local text=${1//HEURISTIC/\"h$(printf %031d 0)\"}
  protoc --encode=hopcache.wire.Frame -I "$root" proto/hopcache.proto <<<"${text//GUEST/\"g$(printf %031d 0)\"}"
  [[ -z ${2:-} ]] || printf '==%s' "$2"
}

# Calls `$1 STORY FROM TEXT [BODY]` for each frame of some short stories. FROM is as in capsules.cpp.
stories() {
  local page='method: "GET" host: "site.test" site: "*" destination: "up" program: HEURISTIC budget: 9 target: "/a"'
  local own='method: "GET" host: "own.test" site: "own.test" destination: "core" program: HEURISTIC budget: 9 target: "/a"'
  local head='status: 200 answered_by: "up" fields: "Cache-Control: max-age=1, stale-while-revalidate=9\r\nETag: \"1\"\r\nSurrogate-Key: t\r\n"'
  local notes='notes { table { keys { text: "to" } values { text: "up" } keys { text: "all" } values { table { keys { integer: 1 } values { number: 0.5 } } } } }'
  local key='site: "*" key: "site.test/a"' back='towards_client: true'
  "$1" shared d "transfer: 1 request { $page traced: true nonce: 1 $notes }"
  "$1" shared a "transfer: 1 request { $page fields: \"Range: bytes=1-\r\n\" }"
  "$1" shared s "transfer: 1 request { $page nonce: 2 }"
  "$1" shared u "transfer: 1 $back data { $head length: 4 age: 1 held: 1 cost: 1 delay: 1 hops: 1 trace { node: \"up\" role: 2 } }" pa
  "$1" shared d "transfer: 1 credit { bytes: 9 }"
  "$1" shared u "transfer: 1 $back body { last: true trailers: \"A: b\r\n\" }" ge
  "$1" shared d "transfer: 2 request { $page nonce: 3 fields: \"If-None-Match: \\\"1\\\"\r\nCache-Control: no-cache\r\n\" }"
  "$1" shared u "transfer: 2 $back data { ${head/200/304} last: true }"
  "$1" shared u "purges { list { scope: 2 strength: 1 subject: \"t\" id: 1 issuer: 1 number: 1 } list { scope: 1 strength: 2 subject: \"site.test/\" issuer: 1 number: 2 } }"
  "$1" upload a "transfer: 1 request { ${own/GET/POST} has_body: true }"
  "$1" upload a 'transfer: 1 body { last: true }' form
  "$1" upload w "transfer: 1 $back data { status: 201 fields: \"Location: /b\r\n\" last: true }"
  "$1" upload d "transfer: 1 request { $own interest: 2 }"
  "$1" upload w "transfer: 2 $back data { $head last: true }" page
  "$1" upload d 'lease { site: "own.test" asked: 1 }'
  "$1" failure d "transfer: 1 request { $page nonce: 1 leg: 1 via: \"side\" }"
  "$1" failure s "transfer: 1 request { $page nonce: 2 vary: \"A\" }"
  "$1" failure u "transfer: 2 $back unshared { vary: \"A\" }"
  "$1" failure u "transfer: 2 $back referral { to: \"down\" }"
  "$1" failure s "transfer: 1 $back abort { failure: 3 detail: \"lost\" }"
  "$1" push u "push { program: HEURISTIC $key budget: 9 $notes }"
  "$1" push d "holding { program: HEURISTIC $key held: true covered: true }"
  "$1" push u "transfer: 9223372036854775809 $back offer { host: \"site.test\" target: \"/a\" site: \"*\" program: HEURISTIC budget: 9 }"
  "$1" push u "transfer: 9223372036854775809 $back data { $head last: true }" page
  "$1" strong u 'advert { node: "up" sequence: 2 links { neighbour: "core" cost: 1 delay: 1 } can_cache: true
    sites { name: "*" canonical_host: "site.test" consistency: 3 lease: 9000000 poll: 1000000 } }'
  "$1" strong d "transfer: 1 request { $page interest: 1 }"
  "$1" strong u "transfer: 1 $back data { $head lease: 9000000 last: true }" page
  "$1" strong d "subscribe { $key interest: 2 }"
  "$1" strong u 'lease { site: "*" asked: 1 granted: 9000000 }'
  "$1" strong u "notice { $key }"
  "$1" code a "custom { program: GUEST type: \"start\" budget: 9 $notes }"
  "$1" code a 'code { program: GUEST }'
  "$1" code d "custom { program: GUEST type: \"start\" source: \"down\" application_node: \"down\" application: 1 budget: 9 broadcast: 1 $notes }"
  "$1" code d 'code_request { program: GUEST }'
  "$1" code d 'deployment { version: 1 history { choices { program: HEURISTIC } choices { site: "*" program: GUEST } } }'
  "$1" code d 'code { program: GUEST file: "a.lua" parameters { name: "a" value: "b" } }' 'return {}'
  "$1" code d 'inquiry { source: "down" destination: "up" budget: 9 text: "status" }'
  "$1" code d 'hello { protocol: 1 name: "down" proof: GUEST cost: 1 delay: 1 }'
}

seed_frames() {
  local number=0
  # shellcheck disable=SC2317 # `stories` calls it
  one_frame() { ((++number)) && message "${@:3}" >"seed-$number"; }
  stories one_frame
}

seed_capsules() {
  local heuristics=("$root"/capsules/heuristics/*.lua) story number
  # shellcheck disable=SC2317 # `stories` calls it
  one_record() { { printf %s "$2" && message "${@:3}" && printf '~~'; } >>"story-$1"; }
  stories one_record
  for story in story-*; do
    for number in "${!heuristics[@]}"; do
      { printf %b "\\0$(printf %o "$number")"{,} && cat "$story" && printf 't2~~c1~~x2~~'; } >"seed-$story-$number"
    done
    rm "$story"
  done
}

# Two journals of epoch 1, and a record of a page whose body has four bytes.
# shellcheck disable=SC2059 # the formats are the bytes
seed_disk() {
  local record='\0\0\4\1\1\0\0\0\310\1\2OK\3h/a\1*\0\13ETag: "1"\r\n'
  printf '\1\1\1\0\0\0~~\1\1\0~~'"$record" >seed-page
  printf '\1\1\1\0\0\0\1\0\2\0\3h/a\0\1\1\5\2\1~~\1\2\1\1\0\0\1\1\0\0\1\1~~'"$record~~$record" >seed-changes
}

# Settings, a GET, and a POST with a length, a body and trailers; then a ping, a window and a reset.
seed_http2() {
  local manner
  for manner in 0 1 2 3 4 5; do
    printf '%b' "\\0$manner" '\0\0\0\04\0\0\0\0\0' '\0\0\06\01\05\0\0\0\01\0202\0206\0204\01\01h' \
      '\0\0\012\01\04\0\0\0\03\0203\0206\0204\01\01h\017\015\00012' '\0\0\02\0\0\0\0\0\03ab' '\0\0\05\01\05\0\0\0\03\0\01a\01b' \
      '\0\0\010\06\0\0\0\0\0abcdefgh' '\0\0\04\010\0\0\0\0\01\0\01\0\0' '\0\0\04\03\0\0\0\0\01\0\0\0\010' >"seed-$manner"
  done
}
