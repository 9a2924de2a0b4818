import { Validator } from "@seriousme/openapi-schema-validator";
import { expect, test } from "vitest";
import { buildReport } from "../../scripts/rig/suse-report.ts";
import { ENDPOINTS } from "../../src/api/openapi.ts";
import { createClient } from "../../src/client/index.ts";
import { ROUTES } from "../../src/worker/router.ts";
import { page } from "../support/own-metrics.ts";
import { startRelay } from "../support/relay.ts";

const relay = await startRelay();
const client = createClient({ url: relay.url });
const description = await client.openApi();

const operations = Object.entries(description.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({ method: method.toUpperCase(), path, ...operation })),
);

test("serves a description that passes the schema of OpenAPI 3.1", async () => {
  const validator = new Validator();
  expect(await validator.validate(description)).toEqual({ valid: true });
  expect(validator.version).toBe("3.1");
});

test("names each operation once, and declares each parameter of its path", async () => {
  expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(operations.length);
  for (const { path, parameters } of operations) {
    const inPath = parameters.filter((parameter) => parameter.in === "path").map(({ name }) => `{${name}}`);
    expect(inPath, path).toEqual(path.match(/\{\w+\}/g) ?? []);
  }
});

test("describes every route but the console's files and the manual, and no other, each with the token that it takes", () => {
  const served = ROUTES.flatMap(({ method, paths, access }) =>
    paths.map((path) => `${method} ${path.replace(/:(\w+)\+?/g, "{$1}")} ${access}`),
  ).filter((route) => !/^GET \/( |console\/|manual[ /])/.test(route));
  const described = operations.map(
    ({ method, path, security }) => `${method} ${path} ${Object.keys(security[0] ?? { open: [] })}`,
  );
  expect(described.sort()).toEqual(served.sort());
});

test("answers in the shapes that it describes, with no field left out of them", async () => {
  await client.importText(page("up", 3));
  await client.report({ body: buildReport() });
  const tenant = "anonymous";
  const [{ id }] = (await client.listReports()).items;
  const inputs = {
    ...Object.fromEntries(
      Object.entries(ENDPOINTS)
        .filter(([, { method, input }]) => method === "GET" && (input?.safeParse({}).success ?? true))
        .map(([name]) => [name, {}]),
    ),
    cardinality: { tenant },
    trace: { tenant, selector: "up" },
    relabel: { rules: [{ target_label: "a", replacement: "b" }], labels: { __name__: "up" } },
    previewRelabel: { rules: "- {action: labeldrop, regex: a}", series: 'up{a="1"}\nup{a="2"}' },
    previewAggregation: { rules: "- {match: up, interval: 1m, outputs: [max]}", series: "up\ndown" },
    readReport: { id },
    pause: { destination: "suse" },
    synthesize: { systems: [{ id: "web-1", items: [{ type: "SLE-SERVER-Info", data: { version: 1 } }] }] },
    cleanTestData: { prefix: "none" },
  };
  for (const [name, input] of Object.entries(inputs).filter(([name]) => ENDPOINTS[name].output?.parse)) {
    const answer = await client[name](input);
    expect(ENDPOINTS[name].output.parse(answer), name).toEqual(answer);
  }
});

test("refuses a misspelt field by naming the ones that the route takes", async () => {
  await expect(client.listDeadLetters({ tennant: "a" })).rejects.toMatchObject({
    status: 400,
    message: expect.stringMatching(/"tennant".*tenant/),
  });
  await expect(client.listDeadLetters({ limit: 0 })).rejects.toMatchObject({
    message: expect.stringContaining("limit"),
  });
});
