// @ts-nocheck: this runs in workerd, around the relay's bundle, and counts what Cloudflare bills for its objects.
// Every object lives in the isolate that answers /meter, whichever isolate called it.

/** By binding and name. */
const objects = new Map();

/** Calls `note` with the result of each call of one object's method. */
function watch(owner, method, note) {
  const real = owner[method].bind(owner);
  Object.defineProperty(owner, method, { value: (...args) => note(real(...args)) });
}

const counting = (used, counter) => (result) => {
  used[counter]++;
  return result;
};

function meterStorage(storage, used) {
  for (const method of ["setAlarm", "deleteAlarm", "put", "delete"])
    watch(storage, method, counting(used, "rowsWritten"));
  watch(storage.sql, "exec", (cursor) => {
    const rows = cursor.toArray();
    used.rowsWritten += cursor.rowsWritten;
    used.rowsRead += cursor.rowsRead;
    return { toArray: () => rows };
  });
}

/** Rows and index entries, each of which is a write when it is deleted. */
function countRows(exec) {
  const trees = exec("SELECT tbl_name FROM sqlite_master WHERE type IN ('table', 'index')").toArray();
  const own = trees.map((tree) => tree.tbl_name).filter((table) => !/^(_cf_|sqlite_|__miniflare)/i.test(table));
  return own.reduce((sum, table) => sum + exec(`SELECT count(*) AS rows FROM "${table}"`).one().rows, 0);
}

const bucket = { binding: "PAYLOADS", r2Puts: 0, r2Gets: 0 };
const meteredBuckets = new WeakSet();

function meterBucket({ PAYLOADS }) {
  if (meteredBuckets.has(PAYLOADS)) return;
  meteredBuckets.add(PAYLOADS);
  watch(PAYLOADS, "put", counting(bucket, "r2Puts"));
  watch(PAYLOADS, "get", counting(bucket, "r2Gets"));
}

export function meteredClass(binding, Real) {
  const meters = new WeakMap();
  class Metered extends Real {
    constructor(context, env) {
      const key = `${binding}/${context.id}`;
      const id = context.id.toString();
      if (!objects.has(key))
        objects.set(key, { binding, id, name: context.id.name, calls: 0, rowsWritten: 0, rowsRead: 0, activeMs: 0 });
      const meter = { used: objects.get(key), exec: context.storage.sql.exec.bind(context.storage.sql), running: 0 };
      meterStorage(context.storage, meter.used);
      meterBucket(env);
      super(context, env);
      meters.set(this, meter);
    }

    storedRows() {
      return countRows(meters.get(this).exec);
    }
  }
  for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(Real.prototype))) {
    if (name === "constructor" || typeof value !== "function") continue;
    Metered.prototype[name] = async function (...args) {
      const meter = meters.get(this);
      meter.used.calls++;
      if (meter.running++ === 0) meter.since = Date.now();
      try {
        return await value.apply(this, args);
      } finally {
        if (--meter.running === 0) meter.used.activeMs += Date.now() - meter.since;
      }
    };
  }
  return Metered;
}

async function readMeter(env) {
  const readings = [...objects.values()].map((used) => ({ ...used }));
  for (const reading of readings) {
    const namespace = env[reading.binding];
    const id = reading.name ? namespace.idFromName(reading.name) : namespace.idFromString(reading.id);
    reading.storedRows = await namespace.get(id).storedRows();
  }
  return Response.json([...readings, { id: "bucket", ...bucket }]);
}

export const meteredHandler = (relay) => ({
  fetch: (request, env, context) =>
    request.url.endsWith("/meter") ? readMeter(env) : relay.fetch(request, env, context),
});
