import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import initSqlJs from "sql.js";
import { describe, expect, it } from "vitest";
import { CLUSTER_KEY } from "../../../scripts/rig/cluster.ts";
import { freePort } from "../../../scripts/rig/ports.ts";
import { freeBytesInOutboxes } from "../../../src/cli/serve/object-files.ts";
import { runCli } from "../../support/cli.ts";
import { scratchFolder } from "../../support/relay.ts";

const file = join(scratchFolder(), "relay.yaml");
writeFileSync(file, "auth: {admin_token: the-token-of-the-admin}\n");

const config = ["--config", file];
const bucket = ["--cluster", "s3://relay/prod"];
const listen = ["--cluster-listen", `127.0.0.1:${await freePort()}`];
const closedStore = `http://127.0.0.1:${await freePort()}`;

function serve(flags, { data = scratchFolder(), key = CLUSTER_KEY } = {}) {
  const store = { AWS_ENDPOINT_URL_S3: closedStore, AWS_ACCESS_KEY_ID: "id", AWS_SECRET_ACCESS_KEY: "store-secret" };
  return runCli(["serve", "--data", data, "--listen", "127.0.0.1:0", ...flags], {
    env: { ...store, RELAY_CLUSTER_KEY: key },
  });
}

describe("serve --cluster refuses to start", () => {
  it.each([
    ["with a store's URL for a bucket", ["--cluster", closedStore], "The store's own URL goes in AWS_ENDPOINT_URL"],
    ["with an address and no bucket", [...config, ...listen], "need --cluster s3://BUCKET/PREFIX"],
    ["with no configuration", [...bucket, ...listen], "--cluster needs --config FILE"],
    ["with no address", [...config, ...bucket], "--cluster needs --cluster-listen HOST:PORT"],
    ["on every interface", [...config, ...bucket, "--cluster-listen", ":7000"], "with --cluster-advertise HOST:PORT"],
    ["with no key", [...config, ...bucket, ...listen], "RELAY_CLUSTER_KEY is not set: make one with", ""],
    ["with a short key", [...config, ...bucket, ...listen], "RELAY_CLUSTER_KEY is shorter than 32 bytes", "short"],
  ])("%s, and creates nothing", async (_, flags, message, key = CLUSTER_KEY) => {
    const data = scratchFolder();
    const { code, stderr } = await serve(flags, { data, key });
    expect(stderr).toContain(message);
    expect([code, readdirSync(data)]).toEqual([2, []]);
  });

  it("on a single relay's directory, and says how to move it", async () => {
    const data = scratchFolder();
    writeFileSync(join(data, "relay-data.json"), '{"format": 1, "configured": true}');
    const { code, stderr } = await serve([...config, ...bucket, ...listen], { data });
    expect(stderr).toMatch(/holds a single relay's data.*backup --final/);
    expect(code).toBe(1);
  });

  it("when the bucket cannot be reached, after which the directory is that cluster's alone", async () => {
    const data = scratchFolder();
    const { code, stderr } = await serve([...config, ...bucket, ...listen], { data });
    expect(stderr).toMatch(
      /cannot join the cluster in s3:\/\/relay\/prod: the bucket cannot be reached.*AWS_ENDPOINT_URL/,
    );
    expect(stderr).not.toMatch(new RegExp(`${CLUSTER_KEY}|store-secret`));
    expect(code).toBe(1);
    expect((await serve(config, { data })).stderr).toContain("Add --cluster s3://relay/prod");
  });
});

it("counts what an outbox's file has freed as room, since in a cluster it does not shrink", async () => {
  const objects = scratchFolder();
  const database = new (await initSqlJs()).Database();
  database.run("CREATE TABLE entries (body); INSERT INTO entries VALUES (zeroblob(1000000)); DELETE FROM entries");
  const [[[pages]], [[pageSize]]] = database
    .exec("PRAGMA freelist_count; PRAGMA page_size")
    .map(({ values }) => values);
  mkdirSync(join(objects, "Outbox"));
  writeFileSync(join(objects, "Outbox/a.sqlite"), database.export());
  writeFileSync(join(objects, "Outbox/new.sqlite"), "");

  expect(pages).toBeGreaterThan(200);
  expect(freeBytesInOutboxes({ objects })).toBe(pages * pageSize);
});
