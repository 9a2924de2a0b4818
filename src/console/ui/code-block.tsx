import { useRef } from "preact/hooks";
import { printable } from "../../model/text.ts";
import { Button } from "./button.tsx";
import { announce } from "./toasts.tsx";

/** `name` says what the text is, for the copy button: "the drop rule". */
export function CodeBlock({ name, text }: { name: string; text: string }) {
  const block = useRef<HTMLPreElement>(null);

  async function copy() {
    // Browsers offer the clipboard only over HTTPS and on loopback.
    if (isSecureContext) {
      await navigator.clipboard.writeText(text);
      announce(`Copied ${name}.`);
    } else if (block.current) {
      getSelection()?.selectAllChildren(block.current);
      announce(`Selected ${name}. Copy it with Ctrl+C or ⌘C.`);
    }
  }

  const lines = text.trimEnd().split("\n");
  return (
    <div class="code-block">
      <pre ref={block}>{lines.map((line) => printable(line)).join("\n")}</pre>
      <Button kind="quiet" icon="copy" label={`Copy ${name}`} onClick={copy} />
    </div>
  );
}
