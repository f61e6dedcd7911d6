/** Results as rows of a Markdown table, each with its goal and whether that was met. */

export type Row = readonly [
  job: string,
  ours: string,
  beside: string,
  ratio: string,
  goal: string,
  met: string,
];
type Others = Record<string, number>;

export const count = (value: number) => value.toLocaleString('en');
const rounded = (value: number) => count(value >= 100 ? Math.round(value) : Number(value.toPrecision(3)));
const amount = (value: number, unit: string) => `${rounded(value)} ${unit}`.trim();
const list = (others: Others, unit: string) =>
  Object.entries(others)
    .map(([name, value]) => `${name} ${amount(value, unit)}`)
    .join('; ');
const verdict = (isMet: boolean) => (isMet ? 'yes' : '**no**');

/** Against the fastest of the others. */
export function faster(job: string, ours: number, others: Others, goal?: number): Row {
  const ratio = Math.min(...Object.values(others)) / ours;
  const figures = [job, amount(ours, 'ms'), list(others, 'ms')] as const;
  if (ratio === Number.POSITIVE_INFINITY) return [...figures, '', '', ''];
  const said = ratio >= 1 ? `${rounded(ratio)}× as fast` : `${rounded(1 / ratio)}× as slow`;
  return goal ? [...figures, said, `${goal}× as fast`, verdict(ratio >= goal)] : [...figures, said, '', ''];
}

/** As a multiple of `against`, by default the first of the others. */
export function within(
  job: string,
  ours: number,
  others: Others,
  goal?: number,
  { unit = 'ms', against = Object.keys(others)[0] } = {},
): Row {
  const ratio = ours / others[against];
  const figures = [job, amount(ours, unit), list(others, unit)] as const;
  if (Number.isNaN(ratio)) return [...figures, '', '', ''];
  const said = `${rounded(ratio)}×`;
  return goal ? [...figures, said, `at most ${goal}×`, verdict(ratio <= goal)] : [...figures, said, '', ''];
}

/** Against a fixed limit. */
export function atMost(job: string, ours: number, limit: number, unit: string, others: Others = {}): Row {
  return [
    job,
    amount(ours, unit),
    list(others, unit),
    '',
    `at most ${amount(limit, unit)}`,
    verdict(ours <= limit),
  ];
}

export function table(rows: Row[]): string {
  const head = ['Job', 'gqlbox', 'Beside', 'Ratio', 'Goal', 'Met'];
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}
