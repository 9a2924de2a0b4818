// A destination with `backends` has a queue for each, under a name of its own.

/** Stored outboxes are named with it. */
const SEPARATOR = "::";

/** How a destination divides its series. Both lists are sorted, so that their order in the file means nothing. */
export interface Layout {
  backends: string[];
  /** Absent: all labels but those that tell buckets, quantiles and replicas apart. */
  by?: string[];
}

export function backendName(destination: string, backend: string): string {
  return destination + SEPARATOR + backend;
}

/** The destination that a backend of this name would belong to. Any other name is its own. */
export function destinationOfBackend(name: string): string {
  const at = name.lastIndexOf(SEPARATOR);
  return at > 0 ? name.slice(0, at) : name;
}

/** Whether `name` is this destination or one of its backends. */
export function belongsTo(name: string, destination: string): boolean {
  return name === destination || destinationOfBackend(name) === destination;
}

/** Each destination, followed by its backends. */
export function andBackends<One extends { backends?: One[] }>(destinations: One[]): One[] {
  return destinations.flatMap((destination) => [destination, ...(destination.backends ?? [])]);
}
