import { LinesField, TextField } from "../ui/fields.tsx";
import type { TenantDraft } from "./tenant-draft.ts";

export function TenantFields({ draft, onChange }: { draft: TenantDraft; onChange(draft: TenantDraft): void }) {
  const field = (key: keyof TenantDraft) => ({
    value: draft[key],
    onChange: (text: string) => onChange({ ...draft, [key]: text }),
  });
  return (
    <>
      <div class="fields fill">
        <TextField label="Expect data every" placeholder="Such as 5m" {...field("every")} />
        <TextField label="Most samples a second" {...field("rate")} />
        <TextField label="Most active series" {...field("series")} />
      </div>
      <LinesField label="Labels to force, one a line" placeholder="region=north" {...field("labels")} />
      <LinesField
        label="Other keys, as JSON"
        placeholder='{"write_relabel_configs": [{"action": "labeldrop", "regex": "pod"}]}'
        {...field("others")}
      />
      <p class="muted small">
        An empty field takes its value from <code>tenant_defaults</code>, if that has one.
      </p>
    </>
  );
}
