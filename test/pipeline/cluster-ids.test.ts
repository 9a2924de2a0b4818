import { beforeAll, expect, test } from "vitest";
import { LIMITS } from "../../src/model/limits.ts";
import { startRelay } from "../support/relay.ts";
import { ADMIN_TOKEN, authorize, compositeToken, federate, held, post, uploader, write } from "../support/telemeter.ts";

const token = (name) => `${name}-token-0123456789`;
const tenant = (name, more) => ({ name, token: token(name), ...more });
const configOf = (...tenants) => ({
  auth: { admin_token: ADMIN_TOKEN },
  tenants,
  telemeter: { ratelimit: "0s" },
  federate: { enabled: true },
});
const TENANTS = [
  tenant("first"),
  tenant("second"),
  tenant("listed", { cluster_ids: ["listed-id"] }),
  tenant("forced", { labels: { _id: "forced-id" } }),
  tenant("mapping", { write_relabel_configs: [{ action: "labelmap", regex: "as(.+)" }] }),
];
let relay;

beforeAll(async () => {
  relay = await startRelay({ config: configOf(...TENANTS) });
});

/** What each way in answers when a tenant writes under an id. */
async function statuses(name, _id) {
  const series = [{ __name__: "up", _id, by: name }];
  const answers = [
    await authorize(relay, _id, token(name)),
    await write(relay, "/metrics/v1/receive", compositeToken(_id, token(name)), series),
    await write(relay, "/api/v1/write", token(name), series),
    await write(relay, "/api/v1/push", token(name), series, "remote-write-2"),
    await post(relay, "/api/v1/import/prometheus", { token: token(name), body: `up{_id="${_id}",by="${name}"} 1` }),
  ];
  return answers.map(({ status }) => status);
}
const ALLOWED = [200, 200, 204, 204, 204];
const FORBIDDEN = [403, 403, 403, 403, 403];

test("gives an id to the first tenant that uses it, on every route", async () => {
  expect(await statuses("first", "one")).toEqual(ALLOWED);
  expect(await statuses("second", "one")).toEqual(FORBIDDEN);
  expect(await held(relay, '{by="second"}')).toEqual([]);
});

test("gives a contested id to one tenant", async () => {
  const answers = await Promise.all(["first", "second"].map((name) => authorize(relay, "raced", token(name))));
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 403]);
});

test("reserves listed and forced ids, and gives their tenants no other", async () => {
  expect(await statuses("first", "listed-id")).toEqual(FORBIDDEN);
  expect(await statuses("first", "forced-id")).toEqual(FORBIDDEN);
  expect(await statuses("listed", "listed-id")).toEqual(ALLOWED);
  expect(await statuses("listed", "free")).toEqual(FORBIDDEN);
  expect(await statuses("forced", "one")).toEqual([403, 403, 204, 204, 204]);
  expect(await held(relay, '{by="forced"}')).toEqual(['up{_id="forced-id",by="forced"} 1']);
});

test("lets no rule turn a sender's label into another's id", async () => {
  const ordinary = await write(relay, "/api/v1/write", token("mapping"), [{ __name__: "up", as_id: "listed-id" }]);
  expect(ordinary.status).toBe(403);
  const upload = await uploader(relay, "own", token("mapping"));
  expect((await upload('up{_id="own",as_id="listed-id"} 1\n')).status).toBe(200);
  expect(await held(relay, '{as_id!=""}')).toEqual(['up{_id="own",as_id="listed-id"} 1']);
});

test("lets no label become the id when /federate escapes its name", async () => {
  await write(relay, "/api/v1/write", token("first"), [{ __name__: "escaped", ".id": "listed-id" }]);
  const page = await federate(relay, ["escaped"], { accept: "text/plain;version=0.0.4" });
  expect(await page.text()).toMatch(/^escaped{_id_="listed-id"} 1 /);
});

test("takes as many ids in a request as the limit, and refuses one more", async () => {
  const withIds = (length) => Array.from({ length }, (_, i) => ({ __name__: "up", _id: `many-${i}` }));
  const send = (length) => write(relay, "/api/v1/write", token("first"), withIds(length));
  expect((await send(LIMITS.clustersPerRequest + 1)).status).toBe(413);
  expect((await send(LIMITS.clustersPerRequest)).status).toBe(204);
});

test("keeps owners over a restart, until the configuration moves the id or removes its tenant", async () => {
  const moved = await uploader(relay, "moved", token("first"));
  const orphaned = await uploader(relay, "orphaned", token("mapping"));
  await relay.restart({ config: configOf(TENANTS[0], TENANTS[1], tenant("listed", { cluster_ids: ["moved"] })) });
  expect(await statuses("second", "one")).toEqual(FORBIDDEN);
  expect((await moved('up{_id="moved"} 1\n')).status).toBe(403);
  expect((await orphaned('up{_id="orphaned"} 1\n')).status).toBe(401);
  expect(await statuses("second", "orphaned")).toEqual(ALLOWED);
});
