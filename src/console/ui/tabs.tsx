interface TabsProps<Value extends string> {
  label: string;
  value: Value;
  tabs: { value: Value; title: string }[];
  onChange(value: NoInfer<Value>): void;
}

export function Tabs<Value extends string>({ label, value, tabs, onChange }: TabsProps<Value>) {
  return (
    <fieldset class="tabs" aria-label={label}>
      {tabs.map((tab) => (
        <button key={tab.value} type="button" aria-pressed={tab.value === value} onClick={() => onChange(tab.value)}>
          {tab.title}
        </button>
      ))}
    </fieldset>
  );
}
