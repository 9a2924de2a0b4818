export const MAX_CLIENT_ID = 2n ** 63n - 1n;

/** Ids travel as decimal text, because a JavaScript number rounds those above 2^53. */
export function isClientId(digits: string): boolean {
  return /^[1-9]\d{0,18}$/.test(digits) && BigInt(digits) <= MAX_CLIENT_ID;
}

/** A revocation is remembered for this long, so no token may outlast it. */
export const MAX_TOKEN_TTL_MS = 7 * 24 * 3_600_000;

/** Short, so that the clients that `probe` removes every minute leave no long list of revocations. */
export const TEST_TOKEN_TTL_MS = 10 * 60_000;
