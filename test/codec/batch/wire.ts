// Protobuf by hand, for messages that no library would write.
import { BinaryWriter, WireType } from "@bufbuild/protobuf/wire";

type Part = string | Uint8Array | number[];

export const join = (...parts: Part[]) => Buffer.concat(parts.map((part) => Buffer.from(part as string)));

export const field = (number: number, ...content: Part[]) =>
  new BinaryWriter()
    .tag(number, WireType.LengthDelimited)
    .bytes(join(...content))
    .finish();

export const varint = (number: number, value: number) =>
  new BinaryWriter().tag(number, WireType.Varint).int64(value).finish();

export const label = (name: Part, value: Part) => field(1, field(1, name), field(2, value));

export const symbols = (...texts: Part[]) => join(...texts.map((text) => field(4, text)));

export const SAMPLE = field(2, [0x09, 0, 0, 0, 0, 0, 0, 0xf0, 0x3f], varint(2, 1000));
