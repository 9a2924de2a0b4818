import { EVERY_TENANT } from "../../storage/directory-store.ts";
import { sharesOverlap } from "../backends.ts";
import { horizonOf, isCurrent } from "../catch-up.ts";
import { NEVER } from "../clock.ts";
import type { Dependencies } from "../dependencies.ts";
import type { Destination } from "../destination.ts";
import type { Bytes, Closed, Lease, Summary } from "../messages.ts";
import { LEASE_MS, RENEW_EVERY_MS } from "../outbox/lease.ts";
import { fairRates } from "./rates.ts";
import { shareOut, sum } from "./shares.ts";

interface Member {
  outbox: string;
  /** Absent until it has answered. */
  summary?: Summary;
  heardAt: number;
  askedAt: number;
  /** The slots that it may be using, and when it last went from none to some. */
  held: number;
  servedAt: number;
  /** The bytes a second that it may be using. */
  rate?: number;
  waking: boolean;
}

type Heard = Member & Required<Pick<Member, "summary">>;

const STALE_MS = 3 * RENEW_EVERY_MS;
/** An outbox that has been silent this long is taken to be sending nothing. */
const SILENT_MS = LEASE_MS + RENEW_EVERY_MS;
const MOVING_MS = 10_000;
/** An outbox with this part of its fair rate waits for the rest until the others next report. */
const CLOSE_ENOUGH = 0.8;
/** The bounds of the wait between two sends that are let through an outage. Within them, it is as long as the outage. */
const LET_THROUGH_MS = { first: 5000, most: 10 * 60_000 };

/** Shares one destination's concurrency and room among its outboxes, and tells each how far the others are. In memory. */
export class Coordinator {
  readonly #members = new Map<string, Member>();
  #letThroughAt = 0;

  constructor(
    readonly destination: Destination,
    private readonly dependencies: Dependencies,
  ) {}

  get outboxes(): string[] {
    return [...this.#members.keys()].sort();
  }

  get summaries(): Heard[] {
    return [...this.#members.values()].filter((member): member is Heard => member.summary !== undefined);
  }

  add(outbox: string): Member {
    const fresh = { outbox, heardAt: this.#now, askedAt: 0, held: 0, servedAt: 0, waking: false };
    const member = this.#members.get(outbox) ?? fresh;
    this.#members.set(outbox, member);
    return member;
  }

  note(outbox: string, summary: Summary): void {
    const member = Object.assign(this.add(outbox), { summary, heardAt: this.#now, held: summary.held });
    member.rate ??= summary.rate?.held;
  }

  /** Asks for news from the outboxes of which too little is known, or from all. */
  async refresh(all = false): Promise<void> {
    const now = this.#now;
    const isDue = ({ summary, heardAt, askedAt }: Member) => {
      if (!summary || !this.#isCurrent(summary)) return true;
      const matters = summary.held > 0 || summary.slowestMs < NEVER || summary.closed.length > 0;
      return matters && now - Math.max(heardAt, askedAt) > STALE_MS;
    };
    const asking = [...this.#members.values()].filter((member) => all || isDue(member));
    await Promise.allSettled(
      asking.map(async (member) => {
        member.askedAt = now;
        const summary = await this.dependencies.peers.outbox(member.outbox).summary();
        // A lease may have been on its way to the outbox as it answered.
        const held = member.heardAt >= now - RENEW_EVERY_MS ? member.held : 0;
        if (!member.summary || member.heardAt <= now) this.note(member.outbox, summary);
        member.held = Math.max(member.held, held);
      }),
    );
  }

  /**
   * `room` is what `storage.max_bytes` leaves for partly refused requests. `siblings` are the destination's other backends,
   * present and past, which share its rate and may hold older samples of the same series.
   */
  grant(outbox: string, pausedTenants: string[], room: number, siblings: Coordinator[]): Omit<Lease, "otherBytes"> {
    const { destination } = this;
    const asker = this.add(outbox) as Heard;
    const live = this.#live;
    const heard = this.summaries.filter((member) => live.includes(member));
    const others = heard.filter((member) => member !== asker).map(({ summary }) => summary);
    const deliveredUpToMs = Math.max(...this.summaries.map(({ summary }) => summary.deliveredUpToMs));
    const lastSuccessAt = Math.max(...this.summaries.map(({ summary }) => summary.lastSuccessAt));
    const closed = this.summaries.flatMap((member) => (member === asker ? [] : member.summary.closed));
    const isSpread = [destination, ...closed, ...asker.summary.closed].some(({ partitions }) => partitions > 1);
    const shares = [...new Set([destination, ...asker.summary.closed].map(({ share }) => share))];
    const ahead = siblings.map((sibling) => sibling.#closedAmong(shares));

    // Nobody sends until it is known what all hold, under one configuration.
    const everyone = [...live, ...siblings.flatMap((sibling) => sibling.#live)];
    const isKnown = everyone.every(({ summary }) => summary && this.#isCurrent(summary));
    const maySend = isKnown && !pausedTenants.includes(EVERY_TENANT);
    const { slots, isShort } = maySend ? this.#slotsFor(asker, heard) : { slots: 0, isShort: false };
    const { bytesPerSecond, isSlowed } = this.#rateFor(asker, slots, everyone);
    const catchingUp = destination.ordered && !isCurrent(deliveredUpToMs, this.#now);
    if (maySend && catchingUp) this.#considerLettingThrough(heard, lastSuccessAt);
    const isMoving = this.#now - lastSuccessAt < MOVING_MS && others.some(({ slowestMs }) => slowestMs < NEVER);
    return {
      ...{ slots, bytesPerSecond, pausedTenants, ...this.#roomFor(asker, room) },
      closed: [...(isSpread ? closed : []), ...ahead.flatMap((sibling) => sibling.closed)],
      ...{ slowestMs: Math.min(...others.map(({ slowestMs }) => slowestMs)), deliveredUpToMs, lastSuccessAt },
      passing:
        isShort ||
        isSlowed ||
        ahead.some((sibling) => sibling.isMoving) ||
        (isMoving && (catchingUp || (isSpread && closed.length + asker.summary.closed.length > 0))),
    };
  }

  /** Returns once every outbox that can be reached has a new lease. */
  async wakeAll(): Promise<void> {
    await Promise.allSettled(this.outboxes.map((outbox) => this.dependencies.peers.outbox(outbox).renew()));
  }

  get #now(): number {
    return this.dependencies.clock.now();
  }

  get #live(): Member[] {
    return [...this.#members.values()].filter(({ heardAt }) => this.#now - heardAt < SILENT_MS);
  }

  /** Whether an outbox divides series as the directory's configuration does. */
  #isCurrent({ partitions, layout }: Summary): boolean {
    return partitions === this.destination.partitions && layout === this.destination.layout;
  }

  /** Its closed queues that may hold series of these shares, and whether they are being sent. */
  #closedAmong(shares: (string | undefined)[]): { closed: Closed[]; isMoving: boolean } {
    const summaries = this.summaries.map(({ summary }) => summary);
    const closed = summaries
      .flatMap((summary) => summary.closed)
      .filter((queue) => shares.some((share) => sharesOverlap(share, queue.share)));
    const isMoving = closed.length > 0 && summaries.some(({ lastSuccessAt }) => this.#now - lastSuccessAt < MOVING_MS);
    return { closed, isMoving };
  }

  /** The rates that are given out never add up to more than the whole, so others may have to give some back first. */
  #rateFor(asker: Heard, slots: number, members: Member[]): { bytesPerSecond?: number; isSlowed: boolean } {
    const total = this.destination.bytesPerSecond;
    if (total === undefined) return { isSlowed: false };
    const sharers = members.filter((member): member is Heard => member.summary !== undefined);
    const fair = fairRates(
      total,
      sharers.filter((member) => (member === asker ? slots : member.held) > 0),
    );
    const fairOf = (member: Heard) => fair.get(member) ?? 0;
    const others = sharers.filter((member) => member !== asker);
    asker.rate = Math.max(0, Math.min(fairOf(asker), total - sum(others.map(({ rate = 0 }) => rate))));
    const isSlowed = asker.rate < fairOf(asker) * CLOSE_ENOUGH;
    if (isSlowed) for (const other of others) if ((other.rate ?? 0) > fairOf(other)) this.#wake(other);
    return { bytesPerSecond: asker.rate, isSlowed };
  }

  #wake(member: Member): void {
    if (member.waking) return;
    member.waking = true;
    void Promise.allSettled([this.dependencies.peers.outbox(member.outbox).renew()]).then(() => {
      member.waking = false;
    });
  }

  /** When there are too few to go round, those that have gone without for longest come first. */
  #slotsFor(asker: Heard, members: Heard[]): { slots: number; isShort: boolean } {
    const { maxConcurrency } = this.destination;
    const { outboxes, connections } = this.dependencies.home;
    const ranked = members.toSorted((a, b) => a.servedAt - b.servedAt);
    const shares = shareOut(
      maxConcurrency,
      ranked.map(({ summary }) => summary.wanted),
    );
    const spare = Math.floor((maxConcurrency - sum(shares)) / outboxes);
    const fairOf = (member: Heard) =>
      member.summary.wanted > 0 ? Math.min(connections, (shares[ranked.indexOf(member)] as number) + spare) : 0;
    const others = members.filter((member) => member !== asker);
    const slots = Math.max(0, Math.min(fairOf(asker), maxConcurrency - sum(others.map(({ held }) => held))));
    const isShort = slots < Math.min(fairOf(asker), asker.summary.wanted);
    if (isShort) for (const other of others) if (other.held > fairOf(other)) this.#wake(other);
    if (slots > 0 && asker.held === 0) asker.servedAt = this.#now;
    asker.held = Math.max(asker.held, slots);
    return { slots, isShort };
  }

  /** Over the bound, those that keep most are told to keep less. */
  #roomFor(asker: Heard, room: number): Pick<Lease, "deadBytes" | "partialBytes"> {
    const { max_bytes, on_full } = this.destination.deadLetters;
    const members = this.summaries;
    const share = (kind: keyof Bytes, total: number, mayTake: boolean) => {
      const kept = members.map(({ summary }) => summary.bytes[kind]);
      const unused = total - sum(kept);
      if (unused >= 0 || !mayTake) return asker.summary.bytes[kind] + unused;
      const shares = shareOut(total, kept);
      for (const [index, member] of members.entries()) {
        if (member !== asker && (kept[index] as number) > (shares[index] as number)) this.#wake(member);
      }
      return shares[members.indexOf(asker)] as number;
    };
    const left = max_bytes - sum(members.map(({ summary }) => summary.bytes.dead));
    return {
      deadBytes: share("dead", max_bytes, on_full === "drop_oldest"),
      partialBytes: share("partial", Math.max(0, Math.min(left, room)), true),
    };
  }

  /**
   * While all the slowest queues fail, only a later one's success can show that the fault is theirs. If the backend came
   * back just before that send, it would refuse their samples. So it is rare, and follows a new failure of the slowest.
   */
  #considerLettingThrough(members: Heard[], lastSuccessAt: number): void {
    const least = (field: "slowestMs" | "unfailingMs") =>
      members.reduce((a, b) => (b.summary[field] < a.summary[field] ? b : a));
    const slowest = least("slowestMs");
    // It must not be the same broken queue every time.
    const [heldBack] = members
      .filter(({ summary }) => summary.heldBackMs < NEVER)
      .sort(
        ({ summary: a }, { summary: b }) =>
          (a.heldBackFailedAt ?? 0) - (b.heldBackFailedAt ?? 0) || a.heldBackMs - b.heldBackMs,
      );
    const { slowestMs, slowestFailingSince = NEVER } = slowest.summary;
    const failedForMs = this.#now - Math.max(slowestFailingSince, lastSuccessAt);
    const isStalled = heldBack && least("unfailingMs").summary.unfailingMs > horizonOf(slowestMs);
    if (!isStalled || failedForMs < LET_THROUGH_MS.first || this.#now < this.#letThroughAt) return;
    const { peers } = this.dependencies;
    this.#letThroughAt = NEVER;
    const letThrough = async () => {
      const succeeded =
        (await peers.outbox(slowest.outbox).test("slowest")) || (await peers.outbox(heldBack.outbox).test("held_back"));
      if (!succeeded) return Math.min(failedForMs, LET_THROUGH_MS.most);
      await this.refresh(true);
      await this.wakeAll();
      return 0;
    };
    void letThrough()
      .catch(() => LET_THROUGH_MS.first)
      .then((waitMs) => {
        this.#letThroughAt = this.#now + waitMs;
      });
  }
}
