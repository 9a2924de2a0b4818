import { beforeAll, describe, expect, test } from "vitest";
import { verifyReport } from "../../scripts/rig/suse-verifier.ts";
import { everyItem, everyStep } from "../../src/client/index.ts";
import { numberedSeries, range, startChannels } from "../support/channels.ts";
import { HOMES } from "../support/relay.ts";
import { decodeWrite, V1 } from "../support/remote-write.ts";
import { ADMIN_TOKEN, refusalOf } from "../support/suse.ts";

/** Makes one dead letter of each number, with the status 400 for odd ones and 422 for even. */
async function refuse(channel, numbers) {
  channel.answer = ({ numbers: [first] }) => ({
    status: first % 2 ? 400 : 422,
    body: `sample ${first} is Out Of Bounds`,
  });
  for (const number of numbers) await channel.send([number]);
  await channel.drained();
  return channel.deadLetters();
}

describe.each(HOMES)("dead letters under %s", (home) => {
  let relay, admin, channels;
  beforeAll(async () => {
    const bounded = (on_full) => ({ dead_letters: { max_bytes: 200, on_full } });
    const samples = {
      read: {},
      replayed: {},
      filtered: {},
      spared: {},
      dropping: bounded("drop_oldest"),
      blocking: bounded("block"),
    };
    ({ relay, admin, channels } = await startChannels({ home, samples, bundles: ["reports", "many", "more"] }));
  });

  test("keep the samples and the upstream's reason, to read and to download", async () => {
    const [letter] = await refuse(channels.read, [1]);
    const [sent] = numberedSeries([1]);

    expect(letter).toMatchObject({
      destination: "read",
      tenant: "read",
      status: 400,
      reason: "sample 1 is Out Of Bounds",
    });
    expect(await admin.readDeadLetter({ id: letter.id })).toMatchObject({
      ...letter,
      total: 1,
      series: [{ labels: sent.labels }],
    });
    expect(decodeWrite(V1, await admin.downloadDeadLetter({ id: letter.id })).series).toEqual([sent]);
    expect(await channels.read.faults()).toMatchObject([{ kind: "dead_letters", severity: "warning" }]);
  });

  test("keep a bundle, which downloads as a valid report and is replayed under its own id", async () => {
    const { reports } = channels;
    const [{ id }] = await refuse(reports, [1]);
    const { bundles } = await admin.readDeadLetter({ id });

    const report = new TextDecoder().decode(await admin.downloadDeadLetter({ id }));
    expect(verifyReport(report).bundles).toHaveLength(1);
    expect(report).toContain(bundles[0].bundleId);
    reports.answer = () => undefined;
    await admin.replayDeadLetter({ id });
    expect(await reports.drained()).toMatchObject({ accepted: 1, delivered: 1, deadLetters: 0 });
  });

  test("are replayed or discarded one at a time, and the counters follow", async () => {
    const { replayed } = channels;
    const [first, second] = await refuse(replayed, [1, 2, 3]);
    replayed.answer = () => undefined;

    expect(await admin.replayDeadLetter({ id: second.id })).toEqual({ affected: 1 });
    expect(await admin.discardDeadLetter({ id: first.id })).toEqual({ affected: 1 });

    expect(await replayed.drained()).toMatchObject({ accepted: 3, delivered: 1, discarded: 1, deadLetters: 1 });
    expect(replayed.arrived).toEqual([2]);
    for (const id of [first.id, second.id, "nonsense", "a~b~0~1~1"]) {
      for (const call of ["readDeadLetter", "downloadDeadLetter", "replayDeadLetter", "discardDeadLetter"]) {
        expect(await refusalOf(admin[call]({ id }))).toMatchObject({ status: 404 });
      }
    }
  });

  test("are chosen by status or by a part of the reason", async () => {
    const { filtered } = channels;
    await refuse(filtered, range(6));
    filtered.answer = () => undefined;

    expect(await admin.replayDeadLetters({ tenant: "filtered", status: 422 })).toEqual({ affected: 3 });
    expect(await admin.discardDeadLetters({ destination: "filtered", reason: "3 is out of" })).toEqual({ affected: 1 });

    expect(await filtered.drained()).toMatchObject({ delivered: 3, discarded: 1, deadLetters: 2 });
    expect(filtered.arrived).toEqual([2, 4, 6]);
    expect(await refusalOf(admin.discardDeadLetters({}))).toMatchObject({ status: 400 });
  });

  test("are spared by a discard with an empty filter, as an unset shell variable leaves it", async () => {
    await refuse(channels.spared, [1]);
    const post = (path, body?) =>
      fetch(`${relay.url}/admin/${path}`, {
        method: "POST",
        body,
        headers: { authorization: `Bearer ${ADMIN_TOKEN}` },
      });
    for (const answer of [
      await post("dead-letters/discard?destination=spared&tenant="),
      await post("dead-letters/discard?destination=spared&status="),
      await post("dead-letters/discard", '{"destination":"spared","reason":""}'),
      await post("destinations/spared/backlog/discard?tenant="),
    ]) {
      expect([answer.status, await answer.text()]).toEqual([400, expect.stringContaining("is empty")]);
    }
    expect(await channels.spared.deadLetters()).toHaveLength(1);
  });

  test("are paged across outboxes, and a replay of them all ends although each is refused again", async () => {
    const { many, more } = channels;
    many.answer = () => ({ status: 400, body: "paged" });
    more.answer = many.answer;
    await many.send(range(105));
    await more.send(range(4));
    await Promise.all([many.drained(), more.drained()]);

    const ids = new Set();
    for await (const { id } of everyItem((cursor) => admin.listDeadLetters({ reason: "paged", limit: 35, cursor })))
      ids.add(id);
    expect(ids.size).toBe(109);
    const replayStep = async (cursor) => {
      await many.drained();
      return admin.replayDeadLetters({ reason: "paged", cursor });
    };
    expect(await everyStep(replayStep)).toBe(109);
    expect(await many.drained()).toMatchObject({ accepted: 105, deadLetters: 105 });
    expect(await refusalOf(admin.listDeadLetters({ cursor: "what" }))).toMatchObject({ status: 400 });
  }, 240_000);

  test("stay within max_bytes by discarding the oldest, which is counted", async () => {
    const letters = await refuse(channels.dropping, range(8));

    expect(letters.reduce((sum, { bytes }) => sum + bytes, 0)).toBeLessThanOrEqual(200);
    expect(letters.at(-1).reason).toContain("sample 8");
    expect(await channels.dropping.drained()).toMatchObject({
      deadLetters: letters.length,
      discarded: 8 - letters.length,
    });
  });

  test("with on_full: block, stop the queue until the operator makes room", async () => {
    const { blocking } = channels;
    blocking.answer = ({ numbers }) => (numbers.some((number) => number <= 4) ? { status: 400 } : undefined);
    for (const number of range(5)) await blocking.send([number]);
    await blocking.until(({ state }) => state === "held");
    expect(await blocking.faults()).toContainEqual(expect.objectContaining({ kind: "dead_letters_full" }));
    expect(blocking.arrived).toEqual([]);

    const { affected } = await admin.discardDeadLetters({ destination: "blocking" });
    expect(await blocking.drained()).toMatchObject({ delivered: 1, discarded: affected, deadLetters: 4 - affected });
  });
});
