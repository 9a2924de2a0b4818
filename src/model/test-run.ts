/** Marks a request as the work of `seed` or `probe`, so that `clean` can remove what it made. */
export interface TestRun {
  prefix: string;
  /** `hidden` series are read only by their prefix, `shown` ones by /federate too, and `delivered` data goes upstream. */
  reach: (typeof TEST_REACHES)[number];
}

export const TEST_REACHES = ["hidden", "shown", "delivered"] as const;

export const TEST_HEADERS = { prefix: "x-relay-test", reach: "x-relay-test-reach", tenant: "x-relay-test-tenant" };

/** Forced onto test series, and a tag of test bundles, with the prefix as its value. */
export const TEST_LABEL = "relay_test";

export const TEST_PREFIX = /^[A-Za-z0-9][\w.-]{0,63}$/;
export const TEST_PREFIX_HELP = "a prefix is up to 64 letters, digits, dots, dashes and underscores, such as ci-1234";
