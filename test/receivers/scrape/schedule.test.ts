import { beforeEach, expect, test, vi } from "vitest";
import { scrapeSection } from "../../../src/config/sections/scrape.ts";
import { ScrapeFault } from "../../../src/receivers/scrape/fault.ts";
import { JobStore } from "../../../src/receivers/scrape/job-store.ts";
import { Schedule } from "../../../src/receivers/scrape/schedule.ts";
import { memorySql } from "../../support/sqlite.ts";

const START = 1_800_000_000_000;
const RUN_MS = 2000;
const job = { name: "a", url: "http://source/", interval: 270_000 };
let now, store, run;

beforeEach(() => {
  vi.spyOn(console, "warn").mockImplementation(() => {});
  now = START;
  store = new JobStore(memorySql());
  run = vi.fn(async () => {
    now += RUN_MS;
    return { samples: 7 };
  });
});

const scheduleOf = (...jobs) => new Schedule({ jobs, store, run, now: () => now });

function firstRun(settings = job) {
  const schedule = scheduleOf(settings);
  expect(schedule.adopt("a")).toBe(now);
  return schedule.tick();
}

test("counts the interval from the start of a scrape, and a restart neither skips nor repeats one", async () => {
  expect(await firstRun()).toBe(START + 270_000);
  expect(scheduleOf(job).adopt("a")).toBe(START + 270_000);
  expect(await scheduleOf(job).tick()).toBe(START + 270_000);
  expect(run).toHaveBeenCalledTimes(1);
});

test("counts it from the end of a push, so that an equal rate limit is never hit", async () => {
  expect(await firstRun({ ...job, telemeter: {} })).toBe(START + RUN_MS + 270_000);
});

test("tries again a minute after a failure, and remembers the last success", async () => {
  now = await firstRun();
  run.mockRejectedValue(new ScrapeFault("source", "no route\u001b"));
  expect(await scheduleOf(job).tick()).toBe(now + 60_000);
  expect(store.get("lastRun")).toEqual({
    lastAt: now,
    durationMs: 0,
    lastSuccessAt: START,
    lastError: "no route\\u001b",
    lastErrorCode: "source",
  });
});

test("waits the whole interval after a run that passed on all but some series", async () => {
  run.mockResolvedValue({ samples: 7, refusal: "1 series refused" });
  expect(await firstRun()).toBe(START + 270_000);
  expect(store.get("lastRun")).toMatchObject({
    samples: 7,
    lastError: "1 series refused",
    lastErrorCode: "series_refused",
  });
});

test("runs a changed job at once, without the token that it had", async () => {
  await firstRun();
  store.keepToken({ token: "t", labels: {}, renewAt: START * 2 });
  expect(scheduleOf({ ...job, url: "http://other/" }).adopt("a")).toBe(now);
  expect(store.token()).toBeUndefined();
});

test("stops a job that has left the configuration", async () => {
  now = await firstRun();
  expect(await scheduleOf().tick()).toBeUndefined();
  expect(run).toHaveBeenCalledTimes(1);
  expect(store.get("lastRun")).toBeUndefined();
});

test("does not wait for a clock that was set back", async () => {
  await firstRun();
  now = START - 86_400_000;
  expect(scheduleOf(job).adopt("a")).toBe(now);
});

test("keeps the last run that the first release stored for the same job", () => {
  const lastRun = { lastAt: now, durationMs: 3, lastError: "the source answered 403: no" };
  store.set("identity", { name: "a", settings: "Dd23oxTGF7BI6RYGLwasuAVVAWE8UExqcvxeEmEhu3U" });
  store.set("lastRun", lastRun);
  expect(scheduleOf(scrapeSection.parse({ name: "a", url: "http://source/" })).adopt("a")).toBe(now + 60_000);
  expect(store.get("lastRun")).toEqual(lastRun);
});
