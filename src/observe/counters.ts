/**
 * Every counter that the Ledger keeps. Names and the order of labels are stored: add, but never rename or reorder.
 * A label's value comes from the configuration or from a fixed set, never from a sender.
 */
export const COUNTERS = {
  http_requests: { labels: ["route", "status"], help: "Requests answered, by the route's first path." },
  faults: { labels: ["event"], help: "Faults logged, including those that the log's rate limit left out." },

  samples_received: { labels: ["tenant"], help: "Samples acknowledged to a tenant, before rules and routing." },
  samples_refused: { labels: ["tenant", "reason"], help: "Samples that a tenant was told the relay did not take." },
  bundles_received: { labels: ["tenant"], help: "SUSE bundles acknowledged to a tenant." },
  bundles_refused: {
    labels: ["tenant", "reason"],
    help: "SUSE bundles that a tenant was told the relay did not take.",
  },
  requests_refused: { labels: ["tenant", "reason"], help: "A tenant's requests of which the relay took nothing." },
  tokens_refused: { labels: ["reason"], help: "Senders' requests with a token that is unknown, expired or revoked." },

  // What no outbox saw: proxied requests, and those with nothing left to stage. Samples or bundles, as
  // the destination has it. Readers add the outboxes' counters to these, so an outbox must not count here too.
  accepted: { labels: ["destination", "tenant"], help: "Acknowledged for a destination, before rules and limits." },
  delivered: { labels: ["destination", "tenant"], help: "Accepted by the upstream." },
  unconfirmed: {
    labels: ["destination", "tenant"],
    help: "Delivered in requests of which the backend refused an unknown part.",
  },
  filtered: { labels: ["destination", "tenant", "reason"], help: "Stopped by the named rule or limit." },

  translation_changes: {
    labels: ["destination", "kind"],
    help: "What the destination's version of remote write could not carry as it was.",
  },

  collided_samples: {
    labels: ["destination", "tenant", "cause"],
    help: "Samples left out because a rule or name escaping gave their series the labels of another.",
  },

  telemeter_drifted_samples: {
    labels: ["tenant", "direction"],
    help: "Uploaded samples whose own timestamp was over five minutes in the past or the future.",
  },

  upstream_requests: {
    labels: ["destination", "status"],
    help: "Requests to an upstream, staged or proxied. Status 0 means no answer.",
  },
  partial_writes: {
    labels: ["destination", "tenant"],
    help: "Requests of which the backend kept a part and refused the rest.",
  },
  upstream_empty_requests: {
    labels: ["destination"],
    help: "Requests with no data, sent to learn whether a refusal was about the data.",
  },
  upstream_request_seconds: { labels: ["destination"], help: "Time spent waiting for an upstream's answers." },
} as const satisfies Record<string, { labels: readonly string[]; help: string }>;

/** These are read as part of each queue's counters, added to what its outboxes counted. */
export const QUEUE_COUNTERS = ["accepted", "delivered", "unconfirmed", "filtered"] as const;

export type CounterName = keyof typeof COUNTERS;

export type CounterLabels<Name extends CounterName> = Record<
  (typeof COUNTERS)[Name]["labels"][number],
  string | number
>;

export type CounterRow<Name extends CounterName> = Record<(typeof COUNTERS)[Name]["labels"][number], string> & {
  amount: number;
};

export type CounterRows<Name extends CounterName> = { [Each in Name]: CounterRow<Each>[] };
