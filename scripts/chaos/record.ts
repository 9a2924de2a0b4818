export type Unit = "samples" | "bundles";

export interface Item {
  series: string;
  number: number;
}

export interface Score {
  acknowledged: number;
  delivered: number;
  /** Acknowledged, and of a kind that the upstream always refuses. */
  refused: number;
  lost: number;
  repeated: number;
  outOfOrder: number;
}

const REFUSED_EVERY = { samples: 4999, bundles: 97 };

/** What was acknowledged and what arrived. Numbers rise within a series, and no two senders share one. */
export class NumberRecord {
  readonly #acknowledged = new Set<number>();
  readonly #arrived = new Set<number>();
  readonly #latest = new Map<string, number>();
  #issued = 0;
  #repeated = 0;
  #outOfOrder = 0;

  constructor(
    readonly unit: Unit,
    private readonly hostile: boolean,
  ) {}

  isAlwaysRefused(number: number): boolean {
    return this.hostile && number % REFUSED_EVERY[this.unit] === 0;
  }

  issue(): number {
    return ++this.#issued;
  }

  acknowledge(numbers: number[]): void {
    for (const number of numbers) this.#acknowledged.add(number);
  }

  hasArrived(number: number): boolean {
    return this.#arrived.has(number);
  }

  /** The acknowledged numbers that have not arrived, and never will. */
  refused(): number[] {
    return [...this.#acknowledged].filter((number) => !this.#arrived.has(number) && this.isAlwaysRefused(number));
  }

  arrive({ series, number }: Item): void {
    if (this.#arrived.has(number)) {
      this.#repeated++;
      return;
    }
    this.#arrived.add(number);
    if (number < (this.#latest.get(series) ?? 0)) this.#outOfOrder++;
    else this.#latest.set(series, number);
  }

  score(): Score {
    const missing = [...this.#acknowledged].filter((number) => !this.#arrived.has(number));
    const refused = this.refused().length;
    const acknowledged = this.#acknowledged.size;
    const found = { acknowledged, delivered: acknowledged - missing.length, refused, lost: missing.length - refused };
    return { ...found, repeated: this.#repeated, outOfOrder: this.#outOfOrder };
  }
}
