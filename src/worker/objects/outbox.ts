import { DurableObject } from "cloudflare:workers";
import type { Config } from "../../config/schema.ts";
import { remoteWriteSender } from "../../exporters/remote-write/exporter.ts";
import { suseSender } from "../../exporters/suse/exporter.ts";
import { messageOf } from "../../model/error.ts";
import { memoize } from "../../model/memoize.ts";
import { logFault } from "../../observe/log.ts";
import { type Destination, destinationsOf } from "../../queue/destination.ts";
import { DrainMemory } from "../../queue/outbox/memory.ts";
import { OutboxLogic } from "../../queue/outbox/outbox.ts";
import { linkTo } from "../../queue/post.ts";
import type { Consignment, DeadLetterAction, OutboxApi, Prompt } from "../../queue/protocol.ts";
import type { Sender } from "../../queue/sender.ts";
import { surroundingsOf } from "../../queue/surroundings.ts";
import type { Env } from "../../runtime/env.ts";
import { loadRelay } from "../../runtime/load-relay.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { DeadLetterQuery } from "../../storage/dead-letter-store.ts";
import { r2Bucket } from "../../storage/r2-bucket.ts";
import { objectSql } from "../../storage/sql.ts";

const RING_AGAIN_MS = 30_000;

const memoryOf = memoize(
  (config: Config) => new DrainMemory([...destinationsOf(config).values()].filter(({ url }) => url).length),
);

function senderFor(relay: Relay, { name }: Destination, tenant: string): Sender {
  const entry = relay.config.remote_write.find((destination) => destination.name === name);
  return entry ? remoteWriteSender(relay, entry, tenant) : suseSender(relay);
}

/** One for each destination, tenant and partition. */
export class Outbox extends DurableObject<Env> implements OutboxApi {
  #opened: OutboxLogic | undefined;

  /** Not in the constructor, where an error such as a newer stored format would use up the alarm's retries. */
  get #logic(): OutboxLogic {
    this.#opened ??= this.#open();
    return this.#opened;
  }

  #open(): OutboxLogic {
    const { env, ctx } = this;
    const relay = loadRelay(env, ctx);
    return new OutboxLogic(
      {
        sql: objectSql(ctx.storage),
        bucket: env.PAYLOADS && r2Bucket(env.PAYLOADS, ctx.id.toString()),
        setAlarm: (at) => void ctx.storage.setAlarm(at),
      },
      {
        ...surroundingsOf(relay),
        memory: memoryOf(relay.config),
        linkTo: (destination, tenant) => linkTo(relay, destination, senderFor(relay, destination, tenant), tenant),
      },
    );
  }

  /** The platform gives up on an alarm that has failed six times, so one that fails, or has, is set anew. */
  override async alarm(info?: AlarmInvocationInfo) {
    const ringAgain = () => this.ctx.storage.setAlarm(Date.now() + RING_AGAIN_MS);
    if (info?.isRetry) await ringAgain();
    try {
      await this.#logic.wake();
    } catch (error) {
      logFault("outbox_failed", { reason: messageOf(error) });
      await ringAgain();
    }
  }

  accept(name: string, consignment: Consignment) {
    return this.#logic.accept(name, consignment);
  }

  report(name: string) {
    return this.#logic.report(name);
  }

  prompt(name: string, prompt: Prompt) {
    return this.#logic.prompt(name, prompt);
  }

  meet(name: string, sibling: string) {
    this.#logic.meet(name, sibling);
  }

  findDeadLetters(query: DeadLetterQuery) {
    return this.#logic.findDeadLetters(query);
  }

  readDeadLetter(id: number) {
    return this.#logic.readDeadLetter(id);
  }

  settleDeadLetters(action: DeadLetterAction, query: DeadLetterQuery) {
    return this.#logic.settleDeadLetters(action, query);
  }

  trimDeadLetters(maxBytes: number) {
    return this.#logic.trimDeadLetters(maxBytes);
  }

  findEntries(search: string, after: number, limit: number) {
    return this.#logic.findEntries(search, after, limit);
  }

  readEntry(id: number) {
    return this.#logic.readEntry(id);
  }

  removeEntries(ids: number[]) {
    return this.#logic.removeEntries(ids);
  }

  discardBacklog() {
    return this.#logic.discardBacklog();
  }

  moveBacklog(to: string) {
    return this.#logic.moveBacklog(to);
  }
}
