import { appendFileSync, mkdirSync, renameSync, rmSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { freePort } from "../../../scripts/rig/ports.ts";
import { startGroup } from "../../../scripts/rig/process-group.ts";
import { until } from "../../../scripts/rig/until.ts";
import { WatchedFiles } from "../../../src/cli/serve/watch.ts";
import { createClient } from "../../../src/client/index.ts";
import { newAuthority } from "../../support/certificates.ts";
import { startSenders } from "../../support/load.ts";
import { CLI, scratchFolder, startRelay } from "../../support/relay.ts";
import { startUpstream } from "../../support/upstream.ts";
import { workerdOf } from "../../support/workerd.ts";

const [OLD, NEW, ADMIN] = ["the-old-token-of-the-site", "the-new-token-of-the-site", "the-token-of-the-admin"];

/** Writes `files` as the kubelet does: each name is a link through `..data`, and only that link is replaced. */
function project(folder, version, files) {
  mkdirSync(join(folder, `..${version}`));
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(folder, `..${version}`, name), content);
    if (version === 1) symlinkSync(join("..data", name), join(folder, name));
  }
  symlinkSync(`..${version}`, join(folder, "..data_tmp"));
  renameSync(join(folder, "..data_tmp"), join(folder, "..data"));
  rmSync(join(folder, `..${version - 1}`), { recursive: true, force: true });
}

describe("a watched file", () => {
  function watching() {
    const file = join(scratchFolder(), "token");
    writeFileSync(file, OLD);
    utimesSync(file, 1000, 1000);
    const watched = new WatchedFiles();
    watched.add(file);
    return { file, watched, looks: (count) => Array.from({ length: count }, () => watched.look() !== "") };
  }

  it.each([
    ["is written in place", (file) => writeFileSync(file, NEW)],
    ["is deleted", (file) => rmSync(file)],
    [
      "is replaced by a rename, with the same size and time",
      (file) => {
        writeFileSync(`${file}~`, NEW);
        utimesSync(`${file}~`, 1000, 1000);
        renameSync(`${file}~`, file);
      },
    ],
  ])("counts as changed at the second look after it %s", (_, change) => {
    const { file, looks } = watching();
    expect(looks(2)).toEqual([false, false]);
    change(file);
    expect(looks(2)).toEqual([false, true]);
  });

  it("does not count while an editor is still writing it, step by step", () => {
    const { file, looks } = watching();
    for (const step of [
      () => rmSync(file),
      () => writeFileSync(file, "half"),
      () => appendFileSync(file, " and half"),
    ]) {
      step();
      expect(looks(1)).toEqual([false]);
    }
    expect(looks(1)).toEqual([true]);
  });
});

describe.concurrent("serve", async () => {
  const upstream = await startUpstream();
  const send = (url, token) => createClient({ url, token }).importText({ body: "up 1\n" });
  const configOf = (token, destination = {}) => ({
    auth: { admin_token: ADMIN },
    tenants: [{ name: "site", ...token }],
    remote_write: [{ url: `${upstream.url}/write`, ...destination }],
  });

  it("takes a replaced token file, keeps the old token while the file is bad, and says so until it is mended", async () => {
    const token_file = join(scratchFolder(), "token");
    writeFileSync(token_file, OLD);
    const relay = await startRelay({ config: configOf({ token_file }) });
    const admin = createClient({ url: relay.url, token: ADMIN });
    const fault = async () => (await admin.status()).faults.find(({ kind }) => kind === "reload_failed");

    writeFileSync(token_file, NEW);
    await until(() => relay.output().includes("Reloaded"));
    await send(relay.url, NEW);
    await expect(send(relay.url, OLD)).rejects.toMatchObject({ status: 401 });

    const workerd = workerdOf(relay);
    rmSync(token_file);
    expect((await until(fault)).summary).toContain(`token_file: cannot read ${token_file}: no such file`);
    await send(relay.url, NEW);

    writeFileSync(token_file, `${NEW}\r\n`);
    await until(async () => (await fault()) === undefined);
    // What the files say is what already runs, so nothing was restarted.
    expect(workerdOf(relay)).toBe(workerd);
  });

  it("follows Kubernetes's swap of a link, for the configuration and for a secret beside it", async ({
    onTestFinished,
  }) => {
    const folder = scratchFolder();
    const files = (path, secret) => ({
      "relay.yaml": JSON.stringify(
        configOf({ token: OLD }, { url: upstream.url + path, mode: "proxy", bearer_token_file: "secret" }),
      ),
      secret,
    });
    project(folder, 1, files("/first", "the-first-secret"));
    const listen = `127.0.0.1:${await freePort()}`;
    const flags = ["--config", join(folder, "relay.yaml"), "--data", scratchFolder(), "--listen", listen];
    const relay = startGroup([process.execPath, CLI, "serve", ...flags]);
    onTestFinished(() => relay.kill());
    await relay.printed(/is listening/);

    project(folder, 2, files("/second", "the-second-secret"));
    await relay.printed(/Reloaded/);
    await send(`http://${listen}`, OLD);
    expect(upstream.requests.find(({ path }) => path === "/second").headers.authorization).toBe(
      "Bearer the-second-secret",
    );
  });
});

describe("a renewed certificate", async () => {
  const [first, second] = [newAuthority(), newAuthority()];
  const { files } = first.issue("relay", "IP:127.0.0.1");
  const { pem } = second.issue("relay", "IP:127.0.0.1");

  it("is taken under load, and no request on a kept connection is refused or cut off", async () => {
    const upstream = await startUpstream();
    const config = { tenants: [{ name: "site", token: OLD }], remote_write: [{ url: upstream.url }] };
    const relay = await startRelay({ config: { ...config, tls_server_config: files } });
    const senders = startSenders({ url: relay.url, token: OLD, ca: [first.ca, second.ca] });
    await until(() => senders.sent() > 50);
    writeFileSync(files.key_file, pem.key);
    writeFileSync(files.cert_file, pem.cert);
    await until(() => relay.output().includes("Reloaded"));
    const before = senders.sent();
    await until(() => senders.sent() > before + 50);
    expect(await senders.finish()).toEqual({ 204: senders.sent() });
    expect(await startSenders({ url: relay.url, token: OLD, ca: second.ca, count: 1 }).finish()).toEqual({ 204: 1 });
  });
});
