import { program } from "commander";
import { positiveInteger } from "../src/cli/input.ts";
import { newToken } from "../src/cli/new-token.ts";
import { createClient } from "../src/client/index.ts";
import { messageOf } from "../src/model/error.ts";
import { demoConfig } from "./demo/config.ts";
import { addShops, GARBLED, HELD_BACK, SILENT } from "./demo/shops.ts";
import { sendTraffic } from "./demo/traffic.ts";
import { startUpstreams } from "./demo/upstreams.ts";
import { freePort, isFree } from "./rig/ports.ts";
import { startRelay } from "./rig/relay.ts";

const USUAL_PORT = 8787;

program
  .name("npm run demo --")
  .description("Runs a relay on loopback with made-up traffic and a flaky upstream. Nothing is kept afterwards.")
  .option("--port <number>", `the relay's port (default: ${USUAL_PORT}, or another if that is busy)`, positiveInteger)
  .parse();

const ended = new AbortController();
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => ended.abort());

const port = program.opts<{ port?: number }>().port ?? ((await isFree(USUAL_PORT)) ? USUAL_PORT : await freePort());
if (!(await isFree(port))) program.error(`error: cannot listen on port ${port}: choose another, or leave out --port`);
const [secret, viewer] = [newToken(), newToken()];
const upstreams = await startUpstreams();
const relay = await startRelay({ config: demoConfig(upstreams, secret, viewer), port }).catch((error) =>
  program.error(messageOf(error)),
);
const shopTokens = await addShops(createClient({ url: relay.url, token: secret }));

console.log(`The demo is running. Press Ctrl+C to stop it.
  console      ${relay.url}/
  admin token  ${secret}
  viewer token ${viewer} (sees only plant-7)
What to look for:
  Tenants        ${SILENT} goes silent, ${GARBLED} sends malformed bodies, and the queue of ${HELD_BACK} is paused
  Overview       "archive" fails for 40 seconds in every two minutes; its backlog grows, then drains
  Dead letters   "central" refuses a backup job's samples at first; replay them and they are delivered
  Trace          go_memstats_alloc_bytes of the tenant "production" is stopped by a rule
  Cardinality    the tenant "staging" has a label with too many values
From a terminal:
  node dist/cli.js status --url ${relay.url} --token ${secret}`);

await sendTraffic(relay.url, shopTokens, ended.signal);
await relay.stop();
await upstreams.stop();
console.log("The demo has stopped, and its data is removed.");
