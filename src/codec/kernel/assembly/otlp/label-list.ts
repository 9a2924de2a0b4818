import { allocate } from "../arena";
import { labelPosition, setLabel } from "../batch/labels";
import { LABEL_SIZE, Label, labelAt } from "../batch/layout";
import { maxLabels } from "../read/labels";
import { equalTexts, Text, textLength } from "../text";

/** Labels in the order of their names. It has room for those of a point, its scope and its resource together. */
@unmanaged
export class LabelList {
  labels: usize;
  count: u32;

  static create(): LabelList {
    const list = changetype<LabelList>(allocate(8));
    list.labels = allocate(<usize>(3 * maxLabels + 16) * LABEL_SIZE);
    list.count = 0;
    return list;
  }

  @inline
  at(index: u32): Label {
    return labelAt(this.labels, index);
  }

  find(name: Text): Label | null {
    const position = labelPosition(this.labels, this.count, name);
    return position < this.count && equalTexts(this.at(position).name, name) ? this.at(position) : null;
  }

  /** Returns whether it replaced a label. */
  set(name: Text, value: Text): bool {
    const before = this.count;
    this.count = setLabel(this.labels, before, name, value);
    return this.count === before;
  }

  /** Returns whether there were any. */
  removeEmpty(): bool {
    const before = this.count;
    this.count = 0;
    for (let i: u32 = 0; i < before; i++) {
      if (textLength(this.at(i).value) === 0) continue;
      store<u64>(changetype<usize>(this.at(this.count++)), load<u64>(changetype<usize>(this.at(i))));
    }
    return this.count < before;
  }

  copy(source: LabelList): void {
    this.count = source.count;
    memory.copy(this.labels, source.labels, <usize>source.count * LABEL_SIZE);
  }
}
