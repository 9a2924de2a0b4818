import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { formatBytes } from "../../model/text.ts";
import { Fault } from "../generated/kernel.ts";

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

type FaultCode = (typeof Fault)[keyof typeof Fault];

const FAULTS: Record<FaultCode, (detail: number) => RelayError> = {
  [Fault.OutOfMemory]: (ceiling) =>
    tooLarge(`Processing this request takes more than ${formatBytes(ceiling)} of memory.`),
  [Fault.MalformedProtobuf]: (address) => new MalformedProtobuf(address),
  [Fault.MixedVersions]: () =>
    invalid("The body has fields of both remote write 1.0 and 2.0. Send one version in a request."),
  [Fault.NotRemoteWrite]: () =>
    invalid("The body is protobuf, but has no field of remote write 1.0 or 2.0. Check what the sender posts."),
  [Fault.FirstSymbol]: () => invalid("The first symbol of a remote write 2.0 request must be the empty string."),
  [Fault.TooManySeries]: (count) =>
    tooLarge(`The request has ${count} series and metadata entries; the limit is ${LIMITS.seriesPerRequest}.`),
  [Fault.TooManySymbols]: (count) =>
    tooLarge(`The request has ${count} symbols; the limit is ${LIMITS.symbolsPerRequest}.`),
  [Fault.SymbolsTooLarge]: () =>
    tooLarge(`With its symbols written out, the request is over the limit of ${formatBytes(LIMITS.decodedBytes)}.`),
  [Fault.SeriesTooLarge]: () =>
    tooLarge(`One series, as it would be sent on, is over the limit of ${formatBytes(LIMITS.decodedBytes)}.`),
  [Fault.TranslationTooLarge]: () =>
    tooLarge(`As it would be sent on, the request is over the limit of ${formatBytes(LIMITS.translatedBytes)}.`),
  [Fault.PageTooLarge]: () => pageTooLarge(LIMITS.decodedBytes),
  [Fault.DamagedZstd]: () => invalid("The zstd body is damaged or cut short. Check what the sender posts."),
  [Fault.ZstdDictionary]: () =>
    invalid("The zstd body needs a dictionary, and the relay has none. Compress it without one."),
  [Fault.ZstdTooLarge]: (limit) => tooLarge(`The zstd body decodes to more than the limit of ${formatBytes(limit)}.`),
};

export function kernelError(fault: number, detail: number): Error {
  return FAULTS[fault as FaultCode]?.(detail) ?? new Error(`The kernel raised the unknown fault ${fault}.`);
}
