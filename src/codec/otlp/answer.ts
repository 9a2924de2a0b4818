// The answers of OTLP/HTTP, which are in the encoding of the request.
import { BinaryReader, BinaryWriter, WireType } from "@bufbuild/protobuf/wire";
import { utf8 } from "../../model/bytes.ts";

export interface PartialSuccess {
  rejectedDataPoints: number;
  errorMessage: string;
}

/** An `ExportMetricsServiceResponse`. */
export function writeResponse(partial: PartialSuccess | undefined, json: boolean): Uint8Array {
  if (json) {
    const partialSuccess = partial && { ...partial, rejectedDataPoints: String(partial.rejectedDataPoints) };
    return utf8(JSON.stringify({ partialSuccess }));
  }
  if (!partial) return new Uint8Array();
  const content = numberAndText(partial.rejectedDataPoints, partial.errorMessage);
  return new BinaryWriter().tag(1, WireType.LengthDelimited).bytes(content).finish();
}

/** A `google.rpc.Status`. */
export function writeStatus(code: number, message: string, json: boolean): Uint8Array {
  return json ? utf8(JSON.stringify({ code, message })) : numberAndText(code, message);
}

function numberAndText(number: number, text: string): Uint8Array {
  return new BinaryWriter()
    .tag(1, WireType.Varint)
    .int64(number)
    .tag(2, WireType.LengthDelimited)
    .string(text)
    .finish();
}

/** Reads what `writeResponse` wrote. */
export function readResponse(bytes: Uint8Array, json: boolean): PartialSuccess | undefined {
  if (json) {
    const { partialSuccess } = JSON.parse(new TextDecoder().decode(bytes));
    return partialSuccess && { ...partialSuccess, rejectedDataPoints: Number(partialSuccess.rejectedDataPoints) };
  }
  if (bytes.length === 0) return undefined;
  const outer = new BinaryReader(bytes);
  outer.tag();
  const partial = { rejectedDataPoints: 0, errorMessage: "" };
  for (const reader = new BinaryReader(outer.bytes()); reader.pos < reader.len; ) {
    if (reader.tag()[0] === 1) partial.rejectedDataPoints = Number(reader.int64());
    else partial.errorMessage = reader.string();
  }
  return partial;
}
