/** A few radio buttons, drawn as one segmented control. */

interface Props<Value> {
  label: string;
  value: Value;
  options: [Value, string][];
  onChange(value: Value): void;
}

export function Choice<Value extends string | number>({ label, value, options, onChange }: Props<Value>) {
  return (
    <fieldset className="choice">
      <legend>{label}</legend>
      <div>
        {options.map(([option, text]) => (
          <label key={text}>
            <input type="radio" name={label} checked={option === value} onChange={() => onChange(option)} />
            {text}
          </label>
        ))}
      </div>
    </fieldset>
  );
}
