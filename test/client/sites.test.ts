import { expect, test } from "vitest";
import { readSites } from "../../src/client/sites.ts";

const CLEAN = 'name,labels.town,active_series,expect_data_every\nplant-1,"Ulm, ""Old""",2000,5m\nplant-2,,,\n';
const SITES = [
  {
    name: "plant-1",
    settings: { labels: { town: 'Ulm, "Old"' }, limits: { active_series: 2000 }, expect_data_every: "5m" },
  },
  { name: "plant-2", settings: {} },
];

test.each([
  ["as it is", CLEAN],
  ["with CRLF and no last line end", CLEAN.trim().replaceAll("\n", "\r\n")],
  ["with semicolons", CLEAN.replace(/,(?! )/g, ";")],
  ["with tabs", CLEAN.replace(/,(?! )/g, "\t")],
  ["with a title and empty rows", `Our sites,,,\n\n${CLEAN},,,\n\n`],
  ["with spaces and capitals", CLEAN.replace("name,", " Site , ").replace("active_series", "Active series")],
  ["with a number formatted as a decimal", CLEAN.replace("2000", "2000.00")],
])("reads a list of sites %s", (_, text) => {
  expect(readSites(text).sites.map(({ name, settings }) => ({ name, settings }))).toEqual(SITES);
});

test("names the columns that it does not read", () => {
  expect(readSites("Contact,name\nfront desk,a\n")).toEqual({
    sites: [{ row: 2, name: "a", settings: {} }],
    ignoredColumns: ["Contact"],
  });
});

test.each([
  ["plant-1\nplant-2\n", 'no column is headed "name"'],
  ["name\n", "there is no site"],
  ["name,name\na,b\n", "is there twice"],
  ["name\na\nb\na\n", 'rows 2 and 4 both name "a"'],
  ["name,labels.town\n,Ulm\n", "row 2 has no name"],
  ["name,active_series\na,20.000\n", 'row 2 has "20.000" as active_series'],
  ["name,active_series\na,20,000\n", "row 2 has more cells"],
  ['name,labels.town\na,"Ulm\nb,Bonn\n', "row 2 opens a quote"],
])("refuses %j", (text, message) => {
  expect(() => readSites(text)).toThrow(message);
});
