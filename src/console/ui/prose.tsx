import { printable } from "../../model/text.ts";

/** A sentence of the relay's, in which backticks mark a command or a key. */
export function Prose({ text }: { text: string }) {
  const parts = printable(text).split(/`([^`]+)`/);
  return <p>{parts.map((part, index) => (index % 2 === 1 ? <code key={index}>{part}</code> : part))}</p>;
}
