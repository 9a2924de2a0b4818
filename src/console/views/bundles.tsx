import type { BundleView } from "../../client/index.ts";
import { printable } from "../../model/text.ts";
import { CodeBlock } from "../ui/code-block.tsx";
import { Facts } from "../ui/facts.tsx";
import { indentJson } from "./indent-json.ts";

export function Bundles({ bundles }: { bundles: BundleView[] }) {
  return (
    <ol class="divided">
      {bundles.map(({ bundleId, clientId, timestamp, tags, items }, index) => (
        <li key={index} class="stack tight">
          <h3>Bundle {index + 1}</h3>
          <Facts
            facts={{
              Id: <code>{printable(bundleId)}</code>,
              Client: <code>{printable(clientId)}</code>,
              Made: printable(timestamp),
              Tags: printable(tags.filter(Boolean).join(", ")),
            }}
          />
          {items.map(({ type, data }, at) => (
            <div key={at} class="field">
              <strong class="small">{printable(type)}</strong>
              <CodeBlock name="the payload" text={indentJson(data)} />
            </div>
          ))}
        </li>
      ))}
    </ol>
  );
}
