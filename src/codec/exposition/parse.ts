import { utf8 } from "../../model/bytes.ts";
import { markedEncoding } from "../../model/encoding.ts";
import { MetricMetadata_MetricType as Type } from "../generated/prometheus/write_pb.ts";
import { CLOSE_BRACE, HASH, SPACE, TAB } from "./characters.ts";
import { LabelList } from "./label-list.ts";
import { type Page, type PageOptions, PageWriter } from "./page.ts";
import { readDescriptor } from "./read-descriptor.ts";
import { readBraces, readSeriesLabels } from "./read-labels.ts";
import { Scanner } from "./scanner.ts";

export type TextFormat = "text" | "openmetrics";

const AFTER_NAME = 'a space and a value (write a name with other characters than letters, digits, _ and : as {"a.b"})';

const BOUND_LABELS = new Map([
  [Type.HISTOGRAM, "le"],
  [Type.SUMMARY, "quantile"],
]);

/** Reads a whole page as Prometheus 3 does, or throws a RelayError that names the first wrong line. */
export function parseExposition(bytes: Uint8Array, format: TextFormat, options: PageOptions): Page {
  const parser = new Parser(new Scanner(asUtf8(bytes)), new PageWriter(options));
  return format === "text" ? parser.readText() : parser.readOpenMetrics();
}

/** Windows PowerShell's `>` writes UTF-16. */
export function asUtf8(bytes: Uint8Array): Uint8Array {
  const encoding = markedEncoding(bytes) ?? "utf-8";
  return encoding === "utf-8" ? bytes : utf8(new TextDecoder(encoding).decode(bytes));
}

class Parser {
  private readonly labels = new LabelList();
  private readonly exemplarLabels = new LabelList();
  /** Follows the latest TYPE line whatever the series' name, as in Prometheus. */
  private bound: string | undefined;

  constructor(
    private readonly scanner: Scanner,
    private readonly page: PageWriter,
  ) {}

  readText(): Page {
    const { scanner } = this;
    for (; this.startLine(); scanner.endLine()) {
      if (scanner.take(HASH)) this.readTextComment();
      else if (!scanner.atLineEnd()) this.readTextSample();
    }
    return this.page.finish();
  }

  readOpenMetrics(): Page {
    const { scanner } = this;
    for (; this.startLine(); scanner.endLine()) {
      if (scanner.atLineEnd()) throw scanner.fault("OpenMetrics allows no blank line");
      if (!scanner.take(HASH)) {
        this.readOpenMetricsSample();
        continue;
      }
      const keyword = scanner.take(SPACE) ? scanner.word() : "";
      if (keyword === "EOF") return this.finishOpenMetrics();
      if (!["HELP", "TYPE", "UNIT"].includes(keyword) || !scanner.take(SPACE)) {
        throw scanner.fault("OpenMetrics allows no comment but HELP, TYPE, UNIT and EOF");
      }
      this.describe(keyword, true);
    }
    throw scanner.fault('OpenMetrics ends with "# EOF": the page may have been cut short');
  }

  private startLine(): boolean {
    this.scanner.skipByteOrderMark();
    this.scanner.skipBlanks();
    return !this.scanner.done;
  }

  private finishOpenMetrics(): Page {
    this.scanner.endLine();
    if (!this.scanner.done) throw this.scanner.fault('nothing may follow "# EOF", not even a blank line');
    return this.page.finish();
  }

  private readTextComment(): void {
    const { scanner } = this;
    const keyword = scanner.skipBlanks() ? scanner.word() : "";
    if ((keyword === "HELP" || keyword === "TYPE") && scanner.skipBlanks()) this.describe(keyword, false);
    else scanner.restOfLine();
  }

  private describe(keyword: string, openMetrics: boolean): void {
    const type = readDescriptor(this.scanner, this.page, keyword, openMetrics);
    if (type !== undefined) this.bound = BOUND_LABELS.get(type);
  }

  private readTextSample(): void {
    const { scanner, labels, page } = this;
    readSeriesLabels(scanner, labels, this.bound);
    const spaced = scanner.skipBlanks();
    if (!spaced && !scanner.follows(CLOSE_BRACE)) throw scanner.expected(AFTER_NAME);
    const value = scanner.float("a value");
    scanner.skipBlanks();
    const timestampMs = scanner.atLineEnd() ? undefined : this.readMilliseconds();
    scanner.skipBlanks();
    page.add(labels, value, page.stamp(timestampMs));
  }

  private readMilliseconds(): number {
    const timestampMs = this.scanner.digits();
    if (timestampMs !== undefined) return this.inRange(timestampMs);
    throw this.scanner.expected(
      this.scanner.peek() === HASH
        ? "the end of the line (a comment needs a line of its own, and an exemplar needs OpenMetrics)"
        : "a timestamp in whole milliseconds or the end of the line",
    );
  }

  private readOpenMetricsSample(): void {
    const { scanner, labels, page } = this;
    readSeriesLabels(scanner, labels, this.bound);
    const value = this.readSpacedValue();
    let more = this.takeSeparator();
    const timed = more && scanner.peek() !== HASH;
    const timestampMs = page.stamp(timed ? this.readSeconds() : undefined);
    if (timed) more = this.takeSeparator();
    page.add(labels, value, timestampMs, more ? { exemplars: [this.readExemplar(timestampMs)] } : undefined);
  }

  /** Returns whether another field follows on the line. */
  private takeSeparator(): boolean {
    const { scanner } = this;
    if (!scanner.take(SPACE)) return false;
    const next = scanner.at;
    scanner.skipBlanks();
    if (scanner.atLineEnd()) throw scanner.fault("OpenMetrics allows no space at the end of a line");
    scanner.at = next;
    return true;
  }

  private readSpacedValue(): number {
    const { scanner } = this;
    if (!scanner.take(SPACE) || scanner.peek() === SPACE || scanner.peek() === TAB) {
      throw scanner.expected("exactly one space and a value");
    }
    return scanner.float("a value");
  }

  private readExemplar(sampleMs: number): Uint8Array {
    const { scanner, exemplarLabels } = this;
    if (!scanner.take(HASH) || !scanner.take(SPACE)) throw scanner.expected('an exemplar, "# {…} value"');
    exemplarLabels.clear();
    readBraces(scanner, exemplarLabels);
    const value = this.readSpacedValue();
    return this.page.exemplar(exemplarLabels.toLabels(), value, this.takeSeparator() ? this.readSeconds() : sampleMs);
  }

  private readSeconds(): number {
    return this.inRange(Math.trunc(this.scanner.float("a timestamp in seconds") * 1000));
  }

  private inRange(timestampMs: number): number {
    if (Number.isSafeInteger(timestampMs)) return timestampMs;
    throw this.scanner.fault("the timestamp is out of range: text counts milliseconds, and OpenMetrics seconds");
  }
}
