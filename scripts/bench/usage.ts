// What a process and all its descendants have used, from Linux's /proc.
import { existsSync, readdirSync, readFileSync } from "node:fs";

const TICKS_PER_SECOND = 100;
const [PARENT, USER_TICKS, REAPED_SYSTEM_TICKS] = [1, 11, 14];

function readProc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    // The process ended between the listing and now.
    return "";
  }
}

/** The fields after the program's name, which may itself hold spaces. */
function statOf(pid: number): number[] {
  const stat = readProc(pid, "stat");
  return stat
    .slice(stat.lastIndexOf(")") + 2)
    .split(" ")
    .map(Number);
}

function treeOf(root: number): number[] {
  const pids = readdirSync("/proc").map(Number).filter(Number.isInteger);
  const parents = new Map(pids.map((pid) => [pid, statOf(pid)[PARENT]]));
  const tree = [root];
  for (const member of tree) tree.push(...pids.filter((pid) => parents.get(pid) === member));
  return tree;
}

/** User and system time of every thread. */
export function cpuSeconds(root: number): number {
  const ticks = treeOf(root).flatMap((pid) => statOf(pid).slice(USER_TICKS, REAPED_SYSTEM_TICKS + 1));
  return ticks.reduce((sum, count) => sum + count, 0) / TICKS_PER_SECOND;
}

/** The sum of each process's highest resident size. */
export function peakResidentBytes(root: number): number {
  const kibibytes = treeOf(root).map((pid) => Number(/VmHWM:\s*(\d+)/.exec(readProc(pid, "status"))?.[1] ?? 0));
  return kibibytes.reduce((sum, size) => sum + size, 0) * 1024;
}

/** Sockets and pipes included. */
export function openFiles(root: number): number {
  const counts = treeOf(root).map((pid) => (existsSync(`/proc/${pid}/fd`) ? readdirSync(`/proc/${pid}/fd`).length : 0));
  return counts.reduce((sum, count) => sum + count, 0);
}
