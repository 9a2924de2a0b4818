// @ts-nocheck: this runs in workerd, around the relay's bundle, and counts what Cloudflare bills for delivery.
import relay, { Directory as RealDirectory, Outbox as RealOutbox } from "./relay.js";

export * from "./relay.js";

const used = { calls: 0, rowsWritten: 0, rowsRead: 0, r2Puts: 0, r2Gets: 0, alarmMs: 0 };

/** Calls `note` with the result of each call of one object's method. */
function watch(owner, method, note) {
  const real = owner[method].bind(owner);
  Object.defineProperty(owner, method, { value: (...args) => note(real(...args)) });
}

const counting = (counter) => (result) => {
  used[counter]++;
  return result;
};

function meter({ storage }) {
  watch(storage, "setAlarm", counting("rowsWritten"));
  watch(storage.sql, "exec", (cursor) => {
    const rows = cursor.toArray();
    used.rowsWritten += cursor.rowsWritten;
    used.rowsRead += cursor.rowsRead;
    return { toArray: () => rows };
  });
}

const meteredBindings = new WeakSet();

function meterBindings({ OUTBOX, DIRECTORY, PAYLOADS }) {
  if (meteredBindings.has(OUTBOX)) return;
  meteredBindings.add(OUTBOX);
  for (const namespace of [OUTBOX, DIRECTORY]) watch(namespace, "get", counting("calls"));
  watch(PAYLOADS, "put", counting("r2Puts"));
  watch(PAYLOADS, "get", counting("r2Gets"));
}

export class Outbox extends RealOutbox {
  constructor(context, env) {
    meter(context);
    meterBindings(env);
    super(context, env);
  }

  async alarm(info) {
    const start = Date.now();
    used.calls++;
    await super.alarm(info);
    used.alarmMs += Date.now() - start;
  }
}

export class Directory extends RealDirectory {
  constructor(context, env) {
    meter(context);
    meterBindings(env);
    super(context, env);
  }
}

export default {
  fetch(request, env, context) {
    meterBindings(env);
    return request.url.endsWith("/meter") ? Response.json(used) : relay.fetch(request, env, context);
  },
};
