import { Fragment } from "preact";
import type { Labels } from "../../client/index.ts";
import { NAME_LABEL } from "../../model/series.ts";
import { printable } from "../../model/text.ts";

interface SeriesProps {
  labels: Labels;
  /** Given, what differs from these labels is marked: removed ones struck out, new ones highlighted. */
  before?: Labels;
}

const LONGEST_TEXT = 300;

export function Series({ labels, before = labels }: SeriesProps) {
  const [now, then] = [new Map(Object.entries(labels)), new Map(Object.entries(before))];
  const names = [...new Set([...now.keys(), ...then.keys()])].filter((name) => name !== NAME_LABEL).sort();
  return (
    <code class="series">
      <strong>
        <Difference then={then.get(NAME_LABEL)} now={now.get(NAME_LABEL)} />
      </strong>
      {names.map((name) => (
        <Fragment key={name}>
          {" "}
          <span class="series-label">
            <Difference name={name} then={then.get(name)} now={now.get(name)} />
          </span>
        </Fragment>
      ))}
    </code>
  );
}

function Difference({ name, then, now }: { name?: string; then?: string; now?: string }) {
  const show = (value: string) =>
    name === undefined ? (
      printable(value, LONGEST_TEXT)
    ) : (
      <>
        <span class="series-name">{printable(name, LONGEST_TEXT)}=</span>"{printable(value, LONGEST_TEXT)}"
      </>
    );
  if (then === now) return <>{now !== undefined && show(now)}</>;
  return (
    <>
      {then !== undefined && <del>{show(then)}</del>} {now !== undefined && <ins>{show(now)}</ins>}
    </>
  );
}
