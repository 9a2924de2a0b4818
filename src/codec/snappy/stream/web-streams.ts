import { decode, encode } from "./convert.ts";
import { SNAPPY_FORMATS, type SnappyFormat } from "./names.ts";
import { Source } from "./source.ts";

/** A pair for `pipeThrough`. A TransformStream would queue all the output of one large write; this waits for reads. */
class ConvertingStream {
  readonly readable: ReadableStream<Uint8Array>;
  readonly writable: WritableStream<Uint8Array>;

  constructor(convert: (source: Source) => Iterator<Uint8Array | undefined>) {
    const source = new Source();
    const conversion = convert(source);
    const output = new TransformStream<Uint8Array, Uint8Array>();
    const writer = output.writable.getWriter();

    async function convertAfter(change: () => void): Promise<void> {
      try {
        change();
        for (let piece = conversion.next().value; piece; piece = conversion.next().value) {
          if (piece.length > 0) await writer.write(piece);
        }
      } catch (error) {
        await writer.abort(error);
        throw error;
      }
    }

    this.readable = output.readable;
    this.writable = new WritableStream({
      start(controller) {
        writer.closed.catch((reason) => controller.error(reason));
      },
      write: (bytes) => convertAfter(() => source.feed(checkedBytes(bytes))),
      async close() {
        await convertAfter(() => source.end());
        await writer.close();
      },
      abort: (reason) => writer.abort(reason),
    });
  }
}

/** Small writes are gathered into whole chunks, so the output does not depend on how the input was cut. */
export class SnappyCompressionStream extends ConvertingStream {
  constructor(format: SnappyFormat = "framed") {
    checkFormat(format);
    super((source) => encode(source, format));
  }
}

/** With no format, the first bytes decide it. Damage ends the stream with an error that gives its offset. */
export class SnappyDecompressionStream extends ConvertingStream {
  constructor(format?: SnappyFormat) {
    if (format !== undefined) checkFormat(format);
    super((source) => decode(source, format));
  }
}

function checkFormat(format: SnappyFormat): void {
  if (SNAPPY_FORMATS.includes(format)) return;
  throw new TypeError(`Unknown Snappy format "${format}": use ${SNAPPY_FORMATS.join(", ")}.`);
}

function checkedBytes(written: unknown): Uint8Array {
  if (written instanceof ArrayBuffer) return new Uint8Array(written);
  if (ArrayBuffer.isView(written)) return new Uint8Array(written.buffer, written.byteOffset, written.byteLength);
  throw new TypeError("A Snappy stream takes bytes. Put a TextEncoderStream before it to write text.");
}
