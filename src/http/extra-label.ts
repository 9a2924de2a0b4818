import { RelayError } from "../model/error.ts";

/** vmagent's way to tell senders apart. Ignored, it would merge their series. */
export function refuseExtraLabel(url: URL): void {
  if (!url.searchParams.has("extra_label")) return;
  throw new RelayError("invalid", "extra_label is not supported: put the label in the data, or in the tenant's labels");
}
