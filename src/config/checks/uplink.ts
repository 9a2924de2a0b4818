import { destinationOfBackend } from "../../model/backends.ts";
import { mistake, type Note, trap } from "../document/finding.ts";
import type { Path } from "../document/path.ts";
import { hasCredentials } from "../endpoint.ts";
import { isLoopbackUrl } from "./clients.ts";
import { type ConfigDraft, itemsOf } from "./draft.ts";
import { repeats } from "./names.ts";

type Destination = NonNullable<NonNullable<ConfigDraft["remote_write"]>[number]>;

/** Backends, standbys, and the keys that save or limit bytes. */
export function* checkUplinks(draft: ConfigDraft, deployed: boolean): Iterable<Note> {
  const destinations = itemsOf(draft.remote_write);
  const divided = new Set(destinations.flatMap(([, { name = "default", backends }]) => (backends ? name : [])));
  for (const [index, destination] of destinations) {
    const { name = "", url, backends, shard_by, standby, mode } = destination;
    const path = ["remote_write", index];
    const owner = destinationOfBackend(name);
    if (owner !== name && divided.has(owner)) {
      yield mistake([...path, "name"], `is how a backend of "${owner}" is named: choose another`);
    }
    if (url && backends) yield mistake([...path, "backends"], "give either this or url");
    if (shard_by && url) yield mistake([...path, "shard_by"], "needs backends in place of url");
    if (shard_by?.some((label) => label === "le" || label === "quantile")) {
      yield trap([...path, "shard_by"], "sends the parts of one histogram or summary to different backends");
    }
    if (standby?.url && standby.url === url) yield trap([...path, "standby", "url"], "is the destination's own url");
    if (mode === "proxy" && destination.max_bytes_per_second !== undefined) {
      yield mistake([...path, "max_bytes_per_second"], "needs a queue for the data to wait in: set mode: staged");
    }
    if (deployed && destination.compression === "zstd") {
      yield trap([...path, "compression"], 'works only with "nodejs_compat" in wrangler.toml\'s compatibility_flags');
    }
    yield* repeats(
      itemsOf(backends).map(([at, { name }]) => ({ value: name, path: [...path, "backends", at, "name"] })),
    );
    for (const [at, backend] of itemsOf(backends)) yield* inherited(destination, backend, [...path, "backends", at]);
    if (standby) yield* inherited(destination, standby, [...path, "standby"]);
  }
}

/** What a backend or a standby would get from its destination, and should not. */
function* inherited(destination: Destination, own: NonNullable<Destination["standby"]>, path: Path): Iterable<Note> {
  if (own.url === undefined) return;
  const url = new URL(own.url);
  if (destination.tls_config?.server_name && !own.tls_config) {
    yield mistake(path, "needs its own tls_config, because the destination's server_name is the name of one server");
  }
  if (url.protocol === "http:" && !isLoopbackUrl(url) && hasCredentials(destination) && !hasCredentials(own)) {
    yield trap([...path, "url"], "is not https, so the destination's credentials cross the network in the clear");
  }
}
