import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { formatBytes } from "../../model/text.ts";

const SEND_LESS = "Send smaller requests (in Prometheus, lower queue_config.max_samples_per_send).";

/** Broken protobuf framing. Only the caller knows where the message starts, and so the offset to show. */
export class MalformedProtobuf extends RelayError {
  readonly address: number;

  constructor(address: number) {
    super("invalid", "The body is not valid protobuf: a field is cut short or has the wrong type.");
    this.address = address;
  }
}

const invalid = (message: string) => new RelayError("invalid", message);
const tooLarge = (cause: string) => new RelayError("too_large", `${cause} ${SEND_LESS}`);

export function pageTooLarge(maxBytes: number): RelayError {
  return new RelayError(
    "too_large",
    `the page is over ${formatBytes(maxBytes)} as remote write: send it in several parts`,
  );
}

/** In the order of `Fault` in assembly/fault.ts. */
const FAULTS: ((detail: number) => RelayError)[] = [
  (ceiling) => tooLarge(`Processing this request takes more than ${formatBytes(ceiling)} of memory.`),
  (address) => new MalformedProtobuf(address),
  () => invalid("The body has fields of both remote write 1.0 and 2.0. Send one version in a request."),
  () => invalid("The body is protobuf, but has no field of remote write 1.0 or 2.0. Check what the sender posts."),
  () => invalid("The first symbol of a remote write 2.0 request must be the empty string."),
  (count) => tooLarge(`The request has ${count} series and metadata entries; the limit is ${LIMITS.seriesPerRequest}.`),
  (count) => tooLarge(`The request has ${count} symbols; the limit is ${LIMITS.symbolsPerRequest}.`),
  () => tooLarge(`With its symbols written out, the request is over the limit of ${formatBytes(LIMITS.decodedBytes)}.`),
  () => tooLarge(`One series, as it would be sent on, is over the limit of ${formatBytes(LIMITS.decodedBytes)}.`),
  () => tooLarge(`As it would be sent on, the request is over the limit of ${formatBytes(LIMITS.translatedBytes)}.`),
  () => pageTooLarge(LIMITS.decodedBytes),
  () => invalid("The zstd body is damaged or cut short. Check what the sender posts."),
  () => invalid("The zstd body needs a dictionary, and the relay has none. Compress it without one."),
  (limit) => tooLarge(`The zstd body decodes to more than the limit of ${formatBytes(limit)}.`),
];

export function kernelError(fault: number, detail: number): Error {
  return FAULTS[fault]?.(detail) ?? new Error(`The kernel raised the unknown fault ${fault}.`);
}
