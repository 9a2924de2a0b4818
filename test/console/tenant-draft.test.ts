import { expect, test } from "vitest";
import { changesOf, draftOf, settingsOf } from "../../src/console/views/tenant-draft.ts";

const SETTINGS = {
  expect_data_every: "5m",
  limits: { active_series: 10 },
  labels: { region: "a=b" },
  cluster_ids: ["c"],
};

test("settings come back from the form as they went in", () => {
  expect(settingsOf(draftOf(SETTINGS))).toEqual(SETTINGS);
  expect(settingsOf(draftOf({}))).toEqual({});
});

test("a change holds the edited keys only, and null for those that were emptied", () => {
  const before = draftOf(SETTINGS);
  expect(changesOf(before, { ...before, rate: " 5 ", others: "" })).toEqual({
    limits: { samples_per_second: 5, active_series: 10 },
    cluster_ids: null,
  });
});

test.each([
  [{ labels: "region north" }, 'write "region north" as name=value'],
  [{ others: "ha: {}" }, "Other keys"],
  [{ others: "[]" }, "not an object"],
])("%j is refused with the field's name", (typed, message) => {
  expect(() => settingsOf({ ...draftOf({}), ...typed })).toThrow(message);
});
