import type { ComponentChildren } from "preact";
import { useId } from "preact/hooks";
import { printable } from "../../model/text.ts";

interface FieldProps {
  label: string;
  value: string;
  onChange(value: string): void;
}

// What is typed here is names and code, never prose.
const VERBATIM = { spellcheck: false, autocomplete: "off", autocapitalize: "off" } as const;

function Field({ label, wide, control }: { label: string; wide?: boolean; control(id: string): ComponentChildren }) {
  const id = useId();
  return (
    <div class="field" data-wide={wide}>
      <label for={id}>{label}</label>
      {control(id)}
    </div>
  );
}

interface TextFieldProps extends FieldProps {
  kind?: "search" | "code" | "password";
  placeholder?: string;
  suggestions?: string[];
}

export function TextField({ label, value, onChange, kind, placeholder, suggestions }: TextFieldProps) {
  const control = (id: string) => (
    <>
      <input
        {...VERBATIM}
        {...(kind === "password" ? { type: "password" } : { type: "text", list: suggestions && `${id}-list` })}
        id={id}
        class={kind === "code" ? "mono" : undefined}
        value={value}
        placeholder={placeholder}
        onInput={({ currentTarget }) => onChange(currentTarget.value)}
      />
      {suggestions && (
        <datalist id={`${id}-list`}>
          {suggestions.map((suggestion) => (
            <option key={suggestion} value={suggestion} />
          ))}
        </datalist>
      )}
    </>
  );
  return <Field label={label} wide={kind !== undefined} control={control} />;
}

interface SelectFieldProps extends FieldProps {
  options: string[];
  /** For options that are not shown as they are. */
  titles?: Record<string, string>;
  /** The words for choosing none. Without them, one must be chosen. */
  none?: string;
}

export function SelectField({ label, value, onChange, options, titles, none }: SelectFieldProps) {
  // A link may name something that is no longer there, and the field must not then show something else.
  const listed = value && !options.includes(value) ? [value, ...options] : options;
  const control = (id: string) => (
    <select id={id} value={value} onChange={({ currentTarget }) => onChange(currentTarget.value)}>
      {none && <option value="">{none}</option>}
      {listed.map((option) => (
        <option key={option} value={option}>
          {titles && Object.hasOwn(titles, option) ? titles[option] : printable(option)}
        </option>
      ))}
    </select>
  );
  return <Field label={label} control={control} />;
}

export function LinesField({ label, value, onChange, placeholder }: FieldProps & { placeholder: string }) {
  const control = (id: string) => (
    <textarea
      {...VERBATIM}
      id={id}
      class="mono"
      rows={3}
      value={value}
      placeholder={placeholder}
      onInput={({ currentTarget }) => onChange(currentTarget.value)}
    />
  );
  return <Field label={label} control={control} />;
}

export function FileField({ label, accept, onChange }: { label: string; accept: string; onChange(file?: File): void }) {
  const control = (id: string) => (
    <input id={id} type="file" accept={accept} onChange={({ currentTarget }) => onChange(currentTarget.files?.[0])} />
  );
  return <Field label={label} control={control} />;
}

export function Editor({ label, value, onChange, placeholder }: FieldProps & { placeholder: string }) {
  return (
    <textarea
      {...VERBATIM}
      class="mono"
      rows={11}
      aria-label={label}
      value={value}
      placeholder={placeholder}
      onInput={({ currentTarget }) => onChange(currentTarget.value)}
    />
  );
}
