import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { until } from "../../../scripts/rig/until.ts";
import { createClient } from "../../../src/client/index.ts";
import { scratchFolder, startRelay } from "../../support/relay.ts";
import { accepting, startUpstream } from "../../support/upstream.ts";
import { workerdOf } from "../../support/workerd.ts";

const [OLD, NEW] = ["the-old-token-of-the-site", "the-new-token-of-the-site"];

describe("SIGHUP", async () => {
  const upstream = await startUpstream();
  const config = (token = { token: OLD }, destination = {}) => ({
    tenants: [{ name: "site", ...token }],
    remote_write: [{ url: `${upstream.url}/write`, mode: "proxy", ...destination }],
  });
  const relay = await startRelay({ config: config() });
  const send = (token) => createClient({ url: relay.url, token }).importText({ body: "up 1\n" });

  it("applies a good configuration", async () => {
    expect(await relay.reload(config({ token: NEW }))).toBe(true);
    await send(NEW);
    await expect(send(OLD)).rejects.toMatchObject({ status: 401 });
  });

  it.each([
    ["is not YAML", "tenants: [\n", /relay.yaml:\d: not valid YAML/],
    ["has a wrong key", "tenants:\n  - name: site\n    tokn: x\n", /relay.yaml:3: unknown key "tokn"/],
    ["names a variable that is not set", config({ token_env: "NOT_SET" }), /the variable NOT_SET is not set/],
    ["is empty, as an editor leaves it for a moment", "", /relay.yaml:1: the file is empty/],
  ])("keeps the old configuration, undisturbed, when the file %s", async (_, wrong, message) => {
    await relay.reload(config());
    const [before, from] = [workerdOf(relay), relay.output().length];
    expect(await relay.reload(wrong)).toBe(false);
    expect(relay.output().slice(from)).toMatch(message);
    expect(workerdOf(relay)).toBe(before);
    await send(OLD);
  });

  it("reads a secret's file again", async () => {
    const token_file = join(scratchFolder(), "token");
    for (const token of [OLD, NEW]) {
      writeFileSync(token_file, token);
      await relay.reload(config({ token_file }));
      await send(token);
    }
    await expect(send(OLD)).rejects.toMatchObject({ status: 401 });
  });

  it("finishes a request in flight, and serves one that arrives meanwhile", async () => {
    await relay.reload(config());
    const seen = upstream.requests.length;
    let release: () => void;
    upstream.answer = () => new Promise((resolve) => (release = () => resolve(accepting())));
    const inFlight = send(OLD);
    await until(() => upstream.requests.length > seen);
    upstream.answer = accepting;
    const reloaded = relay.reload(config(undefined, { headers: { "x-round": "2" } }));
    await until(() => relay.output().endsWith("Reloading...\n"));
    const meanwhile = send(OLD);
    release();
    await Promise.all([inFlight, meanwhile]);
    expect(await reloaded).toBe(true);
    expect(upstream.accepted()).toHaveLength(seen + 2);
  });

  it("sends the backlog to the new url", async () => {
    const staged = (path) =>
      config(undefined, { mode: "staged", url: upstream.url + path, queue_config: { max_backoff: "200ms" } });
    upstream.answer = ({ path }) => (path === "/down" ? { status: 503 } : accepting());
    await relay.reload(staged("/down"));
    await send(OLD);
    await until(() => upstream.requests.at(-1).path === "/down");
    const refused = upstream.requests.at(-1).body;
    await relay.reload(staged("/up"));
    expect((await until(() => upstream.accepted().find(({ path }) => path === "/up"))).body).toEqual(refused);
  });
});
