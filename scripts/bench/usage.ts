// What a process and all its descendants have used, from Linux's /proc.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";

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

function peakOf(pid: number): number {
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(readProc(pid, "status"))?.[1] ?? 0);
}

/** The sum of each process's highest resident size. */
export function peakResidentBytes(root: number): number {
  return treeOf(root).reduce((sum, pid) => sum + peakOf(pid), 0);
}

const RESET_PEAK = "5";

/**
 * The same since the last call. Called often, its highest result is the most that was resident at once, or a little
 * more: the kernel keeps each process's peak, so none is missed between two calls.
 */
export function takePeakResidentBytes(root: number): number {
  let sum = 0;
  for (const pid of treeOf(root)) {
    sum += peakOf(pid);
    try {
      writeFileSync(`/proc/${pid}/clear_refs`, RESET_PEAK);
    } catch {
      // The process has ended, or else its peak stays and the result is too high.
    }
  }
  return sum;
}

/** Sockets and pipes included. */
export function openFiles(root: number): number {
  const counts = treeOf(root).map((pid) => (existsSync(`/proc/${pid}/fd`) ? readdirSync(`/proc/${pid}/fd`).length : 0));
  return counts.reduce((sum, count) => sum + count, 0);
}
