import type { Bucket } from "./payload-store.ts";

const TIMEOUT_MS = 30_000;

/** The part of an R2 bucket that belongs to one object. The `v1` is the version of this layout. */
export function r2Bucket(bucket: R2Bucket, owner: string): Bucket {
  const keyOf = (key: string) => `v1/${owner}/${key}`;
  const get = async (key: string, offset: number, length: number) => {
    const object = await bucket.get(keyOf(key), { range: { offset, length } }).catch(unlessCutShort);
    return object ? new Uint8Array(await object.arrayBuffer()) : undefined;
  };
  return {
    put: async (key, bytes) => void (await inTime(bucket.put(keyOf(key), bytes))),
    get: (key, offset, length) => inTime(get(key, offset, length)),
    delete: (keys) => inTime(bucket.delete(keys.map(keyOf))),
  };
}

/** R2's error 10039 says that the object ends before the range begins, which is damage and not an outage. */
function unlessCutShort(error: unknown): null {
  if (String(error).includes("(10039)")) return null;
  throw error;
}

function inTime<Result>(work: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`R2 did not answer within ${TIMEOUT_MS / 1000} s`)), TIMEOUT_MS);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
