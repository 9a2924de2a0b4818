// The value that a rule reads: its source labels, joined by its separator.
import { allocate, SLACK } from "../arena";
import { copyWide } from "../bytes";
import { EMPTY_TEXT, Text, textLength, textStart } from "../text";
import { putVarint, varintSize } from "../varint";
import { Rule } from "./program";
import { currentValue } from "./working-labels";

/** In place of a text that would be longer than `maxTextBytes`. */
export const TOO_LONG: Text = 1;

export let maxTextBytes: usize = 0;

const LENGTH_ROOM: usize = 8;
let joinStart: usize = 0;
let joined: Text = 0;

export function reserveJoinRoom(maxBytes: usize): void {
  maxTextBytes = maxBytes;
  joinStart = allocate(LENGTH_ROOM + maxBytes + SLACK) + LENGTH_ROOM;
  joined = 0;
}

/** A joined value is overwritten by the next, so nothing may keep it. */
// @inline
export function isJoined(text: Text): bool {
  return text === joined;
}

// @inline
export function sourceValue(rule: Rule): Text {
  const count = rule.sources.length;
  return count === 1 ? currentValue(rule.sources.at(0)) : count === 0 ? EMPTY_TEXT : join(rule);
}

function join(rule: Rule): Text {
  let end = joinStart;
  for (let i: u32 = 0; i < 2 * rule.sources.length - 1; i++) {
    const part = i & 1 ? rule.separator : currentValue(rule.sources.at(i >> 1));
    if (end - joinStart + textLength(part) > maxTextBytes) return TOO_LONG;
    end = copyWide(end, textStart(part), textLength(part));
  }
  const length = <u32>(end - joinStart);
  joined = joinStart - <usize>varintSize(length);
  putVarint(joined, length);
  return joined;
}
