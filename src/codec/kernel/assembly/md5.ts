// RFC 1321, for hashmod, which often reads a different value in every series, and for SUSE's checksums.
const BLOCK_SIZE: usize = 64;
const TAIL = memory.data(128, 8);
const SHIFTS = memory.data<u8>([7, 12, 17, 22, 5, 9, 14, 20, 4, 11, 16, 23, 6, 10, 15, 21]);
const SINES = memory.data<u32>([
  0xd76aa478, 0xe8c7b756, 0x242070db, 0xc1bdceee, 0xf57c0faf, 0x4787c62a, 0xa8304613, 0xfd469501, 0x698098d8,
  0x8b44f7af, 0xffff5bb1, 0x895cd7be, 0x6b901122, 0xfd987193, 0xa679438e, 0x49b40821, 0xf61e2562, 0xc040b340,
  0x265e5a51, 0xe9b6c7aa, 0xd62f105d, 0x02441453, 0xd8a1e681, 0xe7d3fbc8, 0x21e1cde6, 0xc33707d6, 0xf4d50d87,
  0x455a14ed, 0xa9e3e905, 0xfcefa3f8, 0x676f02d9, 0x8d2a4c8a, 0xfffa3942, 0x8771f681, 0x6d9d6122, 0xfde5380c,
  0xa4beea44, 0x4bdecfa9, 0xf6bb4b60, 0xbebfbc70, 0x289b7ec6, 0xeaa127fa, 0xd4ef3085, 0x04881d05, 0xd9d4d039,
  0xe6db99e5, 0x1fa27cf8, 0xc4ac5665, 0xf4292244, 0x432aff97, 0xab9423a7, 0xfc93a039, 0x655b59c3, 0x8f0ccc92,
  0xffeff47d, 0x85845dd1, 0x6fa87e4f, 0xfe2ce6e0, 0xa3014314, 0x4e0811a1, 0xf7537e82, 0xbd3af235, 0x2ad7d2bb,
  0xeb86d391,
]);

let stateA: u32 = 0;
let stateB: u32 = 0;
let stateC: u32 = 0;
let stateD: u32 = 0;

/** The digest's last eight bytes as a big-endian number, which is what Prometheus takes the modulus of. */
export function md5LowHalf(start: usize, length: usize): u64 {
  md5Begin();
  md5End(start, length, length);
  return ((<u64>bswap(stateC)) << 32) | <u64>bswap(stateD);
}

export function md5Begin(): void {
  stateA = 0x67452301;
  stateB = 0xefcdab89;
  stateC = 0x98badcfe;
  stateD = 0x10325476;
}

/** Takes the whole blocks among these bytes, and returns how many bytes that leaves over. */
export function md5Add(start: usize, length: usize): usize {
  const rest = length % BLOCK_SIZE;
  absorb(start, length - rest);
  return rest;
}

/** Takes the last bytes of a message that has `total` in all. */
export function md5End(start: usize, length: usize, total: usize): void {
  const rest = md5Add(start, length);
  const tailSize = rest < BLOCK_SIZE - 8 ? BLOCK_SIZE : 2 * BLOCK_SIZE;
  memory.fill(TAIL, 0, tailSize);
  memory.copy(TAIL, start + length - rest, rest);
  store<u8>(TAIL + rest, 0x80);
  store<u64>(TAIL + tailSize - 8, (<u64>total) << 3);
  absorb(TAIL, tailSize);
}

export function md5Store(address: usize): void {
  store<u32>(address, stateA);
  store<u32>(address, stateB, 4);
  store<u32>(address, stateC, 8);
  store<u32>(address, stateD, 12);
}

function absorb(start: usize, length: usize): void {
  for (let block = start; block < start + length; block += BLOCK_SIZE) {
    let a = stateA;
    let b = stateB;
    let c = stateC;
    let d = stateD;
    for (let step: usize = 0; step < 64; step++) {
      const round = step >> 4;
      const word = load<u32>(block + ((wordIndex(round, step) & 15) << 2));
      const sum = a + mix(round, b, c, d) + word + load<u32>(SINES + (step << 2));
      a = d;
      d = c;
      c = b;
      b += rotl<u32>(sum, load<u8>(SHIFTS + (round << 2) + (step & 3)));
    }
    stateA += a;
    stateB += b;
    stateC += c;
    stateD += d;
  }
}

// @inline
function mix(round: usize, b: u32, c: u32, d: u32): u32 {
  if (round === 0) return (b & c) | (~b & d);
  if (round === 1) return (d & b) | (~d & c);
  return round === 2 ? b ^ c ^ d : c ^ (b | ~d);
}

// @inline
function wordIndex(round: usize, step: usize): usize {
  if (round === 0) return step;
  if (round === 1) return 5 * step + 1;
  return round === 2 ? 3 * step + 5 : 7 * step;
}
