/** The tenant of a sender with no credentials, where one is admitted. */
export const ANONYMOUS_TENANT = "anonymous";
