import { afterEach, expect, test, vi } from "vitest";
import { withProgress } from "../../src/cli/output/progress.ts";

function standardError(isTTY) {
  const stream = { isTTY, columns: 20, text: "", write: (text) => Object.assign(stream, { text: stream.text + text }) };
  vi.spyOn(process, "stderr", "get").mockReturnValue(stream);
  return stream;
}

afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

test("on a terminal, rewrites one line that fits, and clears it even when the work fails", async () => {
  const stream = standardError(true);
  const work = withProgress(async (report) => {
    report("Replayed 1");
    report("Replayed 2 from \u001b[2J and more");
    throw new Error("no answer");
  });
  await expect(work).rejects.toThrow("no answer");
  expect(stream.text.split("\r\u001b[K")).toEqual(["", "Replayed 1", "Replayed 2 from \\u0", ""]);
});

test("in a log, writes nothing for quick work and a line every five seconds of long work", async () => {
  vi.useFakeTimers();
  const stream = standardError(false);
  await withProgress(async (report) => {
    for (let second = 0; second <= 12; second++, vi.advanceTimersByTime(1000)) report(`Replayed ${second}`);
  });
  expect(stream.text).toBe("Replayed 5\nReplayed 10\n");
});
