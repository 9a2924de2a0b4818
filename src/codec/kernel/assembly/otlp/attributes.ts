import { allocate } from "../arena";
import { Label } from "../batch/layout";
import { READER_SIZE, Reader } from "../protobuf";
import { maxLabels } from "../read/labels";
import { EMPTY_TEXT, equalTexts, isUtf8Text, Text, textLength } from "../text";
import { varintAt, varintEnd } from "../varint";
import { BOOL_VALUE, INT_VALUE, KEY, STRING_VALUE, VALUE } from "./fields";
import { PointFlaw } from "./flaw";
import { spellAttribute } from "./host";
import { FALSE, TRUE } from "./words";

const pair = changetype<Reader>(memory.data(READER_SIZE, 8));
const any = changetype<Reader>(memory.data(READER_SIZE, 8));

@unmanaged
export class Attribute {
  key: Text;
  value: Text;
  /** For the list's user: the label that the value goes to. */
  label: Label;
}

const ATTRIBUTE_SIZE: usize = 12;

/**
 * The attributes of one thing after another, with their values as text. A key or a string that the last thing had in
 * the same place is not checked again and keeps its address, by which later stages know it too.
 */
@unmanaged
export class Attributes {
  list: usize;
  count: u32;
  lastCount: u32;
  flaw: PointFlaw;
  /** Whether a key differs from the last thing's, or a value is empty. */
  unlikeLast: bool;

  static create(): Attributes {
    const attributes = changetype<Attributes>(allocate(24));
    attributes.list = allocate(<usize>maxLabels * ATTRIBUTE_SIZE);
    attributes.count = 0;
    attributes.flaw = PointFlaw.None;
    return attributes;
  }

  @inline
  at(index: u32): Attribute {
    return changetype<Attribute>(this.list + <usize>index * ATTRIBUTE_SIZE);
  }

  @inline
  begin(): void {
    this.lastCount = this.flaw === PointFlaw.None ? this.count : 0;
    this.unlikeLast = this.flaw !== PointFlaw.None;
    this.count = 0;
    this.flaw = PointFlaw.None;
  }

  /** The value of the first attribute with this key, or 0. */
  get(key: Text): Text {
    for (let i: u32 = 0; i < this.count; i++) if (equalTexts(this.at(i).key, key)) return this.at(i).value;
    return 0;
  }

  /** Adds the `KeyValue` that `outer` stands on. */
  add(outer: Reader): void {
    if (this.count === maxLabels) {
      this.flaw = PointFlaw.TooManyLabels;
      return;
    }
    const start = outer.content;
    let key = start + 1;
    // As SDKs write most: a short key, and then a short string.
    const head = key + 1 + <usize>load<u8>(key);
    let value = head + 3;
    const length = <u32>(outer.at - value) - 1;
    const usual = VALUE | ((length + 2) << 8) | (STRING_VALUE << 16) | (length << 24);
    const hasShortKey = (<u32>load<u16>(start) & 0x80ff) === KEY && length <= 0x7d;
    if (hasShortKey && load<u32>(head) !== usual && isSmallInteger(head, outer.at))
      value = integerText(<i64>varintAt(value));
    else if (!hasShortKey || load<u32>(head) !== usual) {
      key = EMPTY_TEXT;
      value = EMPTY_TEXT;
      for (pair.enter(outer); pair.nextEntry(); ) {
        if (pair.tag === KEY) key = pair.text;
        else if (pair.tag === VALUE) value = valueText();
        else pair.skipUnknown(0b110);
      }
      if (value === 0) {
        this.flaw = PointFlaw.NestedTooDeeply;
        return;
      }
    }
    const isNew = this.count >= this.lastCount;
    const attribute = this.at(this.count++);
    if (isNew || !equalTexts(attribute.key, key)) {
      attribute.key = this.checked(key);
      this.unlikeLast = true;
    }
    if (isNew || !equalTexts(attribute.value, value)) attribute.value = this.checked(value);
    if (textLength(value) === 0) this.unlikeLast = true;
  }

  @inline
  checked(text: Text): Text {
    if (!isUtf8Text(text)) this.flaw = PointFlaw.NotUtf8;
    return text;
  }
}

/** Whether `head..end` is a value that is an integer of one or two bytes, such as a status code. */
// @inline
function isSmallInteger(head: usize, end: usize): bool {
  const size = <u32>(end - head) - 2;
  if ((load<u32>(head) & 0xffffff) !== (VALUE | (size << 8) | (INT_VALUE << 16)) || size > 3) return false;
  return varintEnd(head + 3) === end;
}

/** Of the `AnyValue` that `pair` stands on. */
function valueText(): Text {
  if (!any.enter(pair).next()) return EMPTY_TEXT;
  if (any.at === any.end) {
    if (any.tag === STRING_VALUE) return any.text;
    if (any.tag === BOOL_VALUE) return any.value !== 0 ? TRUE : FALSE;
    if (any.tag === INT_VALUE) return integerText(<i64>any.value);
  }
  return spellAttribute(pair.content, pair.at);
}

function integerText(value: i64): Text {
  const end = allocate(24) + 24;
  let start = end;
  let rest = value < 0 ? 0 - <u64>value : <u64>value;
  do {
    store<u8>(--start, 0x30 + <u32>(rest % 10));
    rest /= 10;
  } while (rest > 0);
  if (value < 0) store<u8>(--start, 0x2d);
  store<u8>(start - 1, <u32>(end - start));
  return start - 1;
}
