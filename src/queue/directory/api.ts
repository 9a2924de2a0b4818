import type { Sql } from "../../storage/sql.ts";
import type { DirectoryApi, OutboxReport } from "../protocol.ts";
import type { Surroundings } from "../surroundings.ts";
import { DirectoryLogic } from "./directory.ts";

/** An object is not told its own name, so each call says which destination it is about. */
export function directoryApi(sql: Sql, world: Surroundings): DirectoryApi {
  let directory: DirectoryLogic | undefined;
  const of = (destination: string) => {
    directory ??= new DirectoryLogic(destination, sql, world);
    return directory;
  };
  return {
    enter: (report: OutboxReport) => of(report.destination).enter(report),
    file: (destination, report) => of(destination).file(report),
    visit: (report, slots) => of(report.destination).visit(report, slots),
    survey: (destination, focus) => of(destination).survey(focus),
    totals: (destination) => of(destination).totals(),
    holders: (destination, what, tenant) => of(destination).holders(what, tenant),
    setPaused: (destination, paused) => of(destination).setPaused(paused),
    rouse: (destination) => of(destination).rouse(),
  };
}
