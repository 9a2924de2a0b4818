// Whatever a program or a configuration could name in 0.1.0 is still there.
import { readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { beforeAll, expect, inject, test } from "vitest";
import { ADMINISTERED } from "../../scripts/bench/administered.ts";
import { runCli } from "../support/cli.ts";
import { awaitSeries, sampleOf, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { tokenOf } from "../support/suse.ts";
import { startUpstream } from "../support/upstream.ts";

const [OLD, NEW] = [inject("release"), resolve(".")];
const cliOf = (root) => join(root, "dist/cli.js");
const relays = {};

beforeAll(async () => {
  for (const root of [OLD, NEW]) {
    const upstream = await startUpstream();
    const config = {
      ...ADMINISTERED,
      tenants: [{ name: "plant", token: tokenOf("plant") }],
      remote_write: [{ name: "central", url: upstream.url, queue_config: { batch_send_deadline: "50ms" } }],
    };
    relays[root] = await startRelay({ config, cli: cliOf(root) });
    await write(relays[root], [sampleOf("up")], { token: tokenOf("plant") });
    await awaitSeries(upstream, 1);
  }
});

const get = (root, path) =>
  fetch(relays[root].url + path, { headers: { authorization: `Bearer ${ADMINISTERED.auth.admin_token}` } });

/** Every property and allowed value that a JSON Schema names, each with its path. */
function namesIn(schema, path) {
  if (!schema || typeof schema !== "object") return [];
  const { properties = {}, items, additionalProperties, anyOf = [], oneOf = [], allOf = [] } = schema;
  return [
    ...[schema.const ?? schema.enum ?? []].flat().map((value) => `${path}=${value}`),
    ...Object.entries(properties).flatMap(([key, inner]) => [`${path}.${key}`, ...namesIn(inner, `${path}.${key}`)]),
    ...[items, additionalProperties, ...anyOf, ...oneOf, ...allOf].flatMap((inner) => namesIn(inner, path)),
  ];
}

async function routesAndFields(root) {
  const { paths } = await (await get(root, "/openapi.json")).json();
  const bodyOf = (body, name) => namesIn(body?.content?.["application/json"]?.schema, name);
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, { parameters = [], requestBody, responses }]) => [
      `${method} ${path}`,
      ...parameters.flatMap(({ name, schema }) => namesIn({ properties: { [name]: schema } }, `${method} ${path} in`)),
      ...bodyOf(requestBody, `${method} ${path} in`),
      ...bodyOf(responses[200], `${method} ${path} out`),
    ]),
  );
}

const configurationKeys = (root) => namesIn(JSON.parse(readFileSync(join(root, "relay.schema.json"), "utf8")), "");

async function commandsAndFlags(root) {
  const { buildProgram } = await import(join(root, "src/cli/program.ts"));
  const namesOf = (command) =>
    [
      "",
      ...command.options.flatMap(({ long, short }) => [long, short ?? long]),
      ...command.commands.flatMap(namesOf),
    ].map((name) => `${command.name()} ${name}`);
  return namesOf(buildProgram());
}

async function exportedNames(root) {
  const [client, snappy] = await Promise.all(["client", "snappy"].map((name) => import(join(root, `dist/${name}.js`))));
  return [client, snappy, client.createClient({ url: relays[root].url })].flatMap(Object.keys);
}

async function metricNames(root) {
  return (await (await get(root, "/metrics")).text()).match(/^# TYPE .*/gm);
}

const alertNames = (root) => readFileSync(join(root, "monitoring/alerts.yaml"), "utf8").match(/alert: \w+/g);

test.for(
  Object.entries({ routesAndFields, configurationKeys, commandsAndFlags, exportedNames, metricNames, alertNames }),
)("nothing is gone from the %s of 0.1.0", async ([, namesOf]) => {
  const [old, present] = [await namesOf(OLD), new Set(await namesOf(NEW))];
  expect(old.length).toBeGreaterThan(5);
  expect(old.filter((name) => !present.has(name))).toEqual([]);
});

test("the example configurations of 0.1.0 pass check as they did", async () => {
  const files = readdirSync(join(OLD, "examples"), { recursive: true }).filter((name) => name.endsWith(".yaml"));
  const passing = [];
  for (const file of files) {
    const check = (root) => runCli(["check", file], { cli: cliOf(root), cwd: join(OLD, "examples") });
    if ((await check(OLD)).code === 0) passing.push({ file, code: (await check(NEW)).code });
  }
  expect(passing.length).toBeGreaterThan(0);
  expect(passing.filter(({ code }) => code !== 0)).toEqual([]);
});

test.for([["status"], ["dead-letters"], ["reports", "list"], ["cardinality", "--tenant", "plant"]])(
  "the command %s of 0.1.0 works against this release",
  async (args) => {
    const env = { RELAY_URL: relays[NEW].url, RELAY_TOKEN: ADMINISTERED.auth.admin_token };
    expect(await runCli(args, { cli: cliOf(OLD), env })).toMatchObject({ code: 0 });
  },
);
