const C1 = 0x239b961b;
const C2 = 0xab0e9789 | 0;
const C3 = 0x38b34ae5;
const C4 = 0xa1e38b93 | 0;

const rotate = (word: number, bits: number) => (word << bits) | (word >>> (32 - bits));

const tail = new Uint8Array(16);
const tailView = new DataView(tail.buffer);

/**
 * 128 bits by which a repeat of a request is known: MurmurHash3 (x86), which costs a fraction of SHA-256. No two
 * requests collide by chance. A sender could make two of its own do so, and would lose only the second of those.
 */
export function fingerprintOf(bytes: Uint8Array): string {
  const end = bytes.length & ~15;
  const lanes = hashBlocks(new DataView(bytes.buffer, bytes.byteOffset, end));
  tail.fill(0).set(bytes.subarray(end));
  lanes[0] ^= scramble(tailView.getInt32(0, true), C1, 15, C2);
  lanes[1] ^= scramble(tailView.getInt32(4, true), C2, 16, C3);
  lanes[2] ^= scramble(tailView.getInt32(8, true), C3, 17, C4);
  lanes[3] ^= scramble(tailView.getInt32(12, true), C4, 18, C1);
  return spread(spread(lanes.map((lane) => lane ^ bytes.length)).map(avalanche))
    .map((lane) => (lane >>> 0).toString(16).padStart(8, "0"))
    .join("");
}

function hashBlocks(view: DataView): [number, number, number, number] {
  let [a, b, c, d] = [0, 0, 0, 0];
  for (let at = 0, end = view.byteLength; at < end; at += 16) {
    a = (Math.imul(rotate(a ^ scramble(view.getInt32(at, true), C1, 15, C2), 19) + b, 5) + 0x561ccd1b) | 0;
    b = (Math.imul(rotate(b ^ scramble(view.getInt32(at + 4, true), C2, 16, C3), 17) + c, 5) + 0x0bcaa747) | 0;
    c = (Math.imul(rotate(c ^ scramble(view.getInt32(at + 8, true), C3, 17, C4), 15) + d, 5) - 0x6932e3cb) | 0;
    d = (Math.imul(rotate(d ^ scramble(view.getInt32(at + 12, true), C4, 18, C1), 13) + a, 5) + 0x32ac3b17) | 0;
  }
  return [a, b, c, d];
}

function scramble(word: number, first: number, bits: number, second: number): number {
  return Math.imul(rotate(Math.imul(word, first), bits), second);
}

function spread(lanes: number[]): number[] {
  const sum = lanes.reduce((total, lane) => (total + lane) | 0);
  return lanes.map((lane, index) => (index === 0 ? sum : (lane + sum) | 0));
}

function avalanche(lane: number): number {
  const once = Math.imul(lane ^ (lane >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}

/** The key of a SUSE bundle, which one client must be unable to forge for another. Release 0.1.0 used it for metrics too. */
export async function digestOf(bytes: Uint8Array): Promise<string> {
  return btoa(String.fromCharCode(...new Uint8Array(await crypto.subtle.digest("SHA-256", bytes), 0, 18)));
}

const BASE64 = /^[A-Za-z0-9+/]+$/;

export function isDigest(key: string): boolean {
  return key.length === 24 && BASE64.test(key);
}
