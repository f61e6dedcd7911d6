/** The compile step, which the command and the Vite plugin share. */

import type { CompiledSchema } from '../core/contracts/options.js';
import { checkPolicies } from './check-policies.js';
import { type Finding, isError } from './findings.js';
import { loadSchema } from './load-schema.js';

export interface Compilation {
  /** Absent if there is an error. */
  readonly compiled?: CompiledSchema;
  readonly findings: readonly Finding[];
}

/** Large schemas repeat their fields, through interfaces and connections: a third of the text. */
function shareFields(compiled: CompiledSchema): CompiledSchema {
  const fieldText = /(?<=,)[^,]+/g;
  const uses = new Map<string, number>();
  for (const line of Object.values(compiled.types)) {
    for (const field of line.match(fieldText) ?? []) uses.set(field, (uses.get(field) ?? 0) + 1);
  }
  const shared = [...uses]
    .filter(([, count]) => count > 1)
    .sort((a, b) => b[1] - a[1])
    .map(([field]) => field);
  const numbers = new Map(shared.map((field, index) => [field, String(index)]));
  const lines = Object.entries(compiled.types).map(([name, line]) => [
    name,
    line.replace(fieldText, (field) => numbers.get(field) ?? field),
  ]);
  return { ...compiled, types: Object.fromEntries(lines), shared };
}

export interface CompileOptions {
  readonly infer?: boolean | undefined;
  /** Only warn of a type that is used and not defined, with which the cache still runs. */
  readonly isLenient?: boolean;
}

export function compileFiles(
  files: readonly string[],
  { infer, isLenient }: CompileOptions = {},
): Compilation {
  const { compiled: plain, origins, findings: found } = loadSchema(files);
  if (!plain) return { findings: found };
  const compiled = infer === undefined ? plain : { ...plain, infer };
  const ofSchema = found.map(
    (finding): Finding =>
      isLenient && finding.check === 'unknown-name' ? { ...finding, severity: 'warning' } : finding,
  );
  const findings = [...ofSchema, ...checkPolicies({ compiled, origins, isComplete: false }).findings];
  return findings.some(isError) ? { findings } : { compiled: shareFields(compiled), findings };
}
