// Runs the http-cache-tests suite through a cache, prints the score, and fails if that is not as documented.
// Usage: score.mjs SUITE_FOLDER SERVER_ADDRESS CACHE_ADDRESS
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

// The required tests that fail. docs/http.md gives the reason for each.
const SET_ASIDE = [
  /^age-parse-(nonnumeric|negative|float|prefix-twoline|dup-0|dup-0-twoline|dup-old)$/,
  /^stale-close-/,
  /^(headers-store|304-etag-update-response)-Set-Cookie$/,
  /^304-etag-update-response-ETag$/,
  /^surrogate-(max-age|fresh)/,
];
const LEAST_REQUIRED = 145;
const LEAST_OPTIMAL = 80;

const [suite, serverAddress, cacheAddress] = process.argv.slice(2);
const [host, port] = serverAddress.split(":");
const server = spawn("node", ["--require", fileURLToPath(new URL("loopback.cjs", import.meta.url)), "server/server.mjs"], {
  cwd: suite,
  env: { ...process.env, LISTEN_HOST: host, npm_config_protocol: "http", npm_config_port: port, npm_config_pidfile: "/dev/null" },
  stdio: ["ignore", "pipe", "ignore"],
});
process.on("exit", () => server.kill());
await once(server.stdout, "data");
server.stdout.resume();

const { stdout } = await promisify(execFile)("node", ["--no-warnings", "cli.mjs"], {
  cwd: suite,
  env: { ...process.env, npm_config_base: `http://${cacheAddress}`, npm_package_config_id: "" },
});
const results = JSON.parse(stdout);
const groups = [...(await import(`${suite}/tests/index.mjs`)).default, (await import(`${suite}/tests/surrogate-control.mjs`)).default];
const tests = new Map(groups.flatMap((group) => group.tests).map((test) => [test.id, test]));
const passes = (test) => results[test.id] === true && (test.depends_on ?? []).every((id) => passes(tests.get(id)));
const ofKind = (kind) => [...tests.values()].filter((test) => !test.browser_only && (test.kind ?? "required") === kind);

const [required, optimal] = [ofKind("required"), ofKind("optimal")];
const score = (list) => `${list.filter(passes).length} of ${list.length}`;
console.log(`required ${score(required)}, optimal ${score(optimal)}`);
for (const test of tests.values()) {
  if (!test.browser_only && !passes(test)) console.error(`${test.kind ?? "required"} ${test.id}: ${results[test.id]}`);
}
const unexpected = required.filter((test) => !passes(test) && !SET_ASIDE.some((pattern) => pattern.test(test.id)));
if (unexpected.length > 0) console.log(`must pass: ${unexpected.map((test) => test.id).join(" ")}`);
const isAsHigh = required.filter(passes).length >= LEAST_REQUIRED && optimal.filter(passes).length >= LEAST_OPTIMAL;
process.exit(unexpected.length === 0 && isAsHigh ? 0 : 1);
