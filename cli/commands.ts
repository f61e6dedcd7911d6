/** The `compile` and `check` commands: arguments in, text and an exit code out. */

import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { suggest } from '../core/features/policies/faults.js';
import { GqlboxError, messageOf } from '../core/support/error.js';
import { checkOperations } from './check-operations.js';
import { checkPolicies } from './check-policies.js';
import { compileFiles } from './compile.js';
import { readDocuments } from './documents.js';
import { findFiles, kindOfPath, OPERATION_FILES, SCHEMA_FILES } from './files.js';
import { CHECKS, formatFindings, isError } from './findings.js';
import { loadPolicies } from './load-policies.js';
import { isSchemaFile, loadSchema } from './load-schema.js';

export interface Outcome {
  readonly exitCode: 0 | 1 | 2;
  readonly stdout?: string;
  readonly stderr?: string;
}

const HELP = `Usage:
  gqlbox compile --schema <file>... [--no-infer] [--out <file>]
  gqlbox check   --schema <file>... [--no-infer] [--policies <module>] [<operations>...]

compile writes the compact schema that the cache's \`schema\` option takes.
check reports faults in directives, policies and operations.

  -s, --schema <file>      SDL or introspection JSON; name files of directives too
      --no-infer           do not take Relay's connections and @key as policies
  -o, --out <file>         compile: where to write (default: standard output)
  -p, --policies <module>  check: a module that exports \`policies\`, or exports them by default
      --ignore <check>     check: turn one off (${CHECKS.join(', ')})
      --strict             check: fail on warnings too
  -h, --help

<operations> are .graphql files and source files with gql or graphql tags.
Files may be given as folders or globs; '!glob' leaves some out.

Exit code: 0 no fault, 1 a fault, 2 bad usage or a file that cannot be read.`;

const OPTIONS = {
  schema: { type: 'string', short: 's', multiple: true },
  out: { type: 'string', short: 'o' },
  policies: { type: 'string', short: 'p' },
  ignore: { type: 'string', multiple: true },
  infer: { type: 'boolean' },
  'no-infer': { type: 'boolean' },
  strict: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

const ACCEPTED = new Map([
  ['compile', ['schema', 'out', 'infer', 'no-infer']],
  ['check', ['schema', 'policies', 'ignore', 'strict', 'infer', 'no-infer']],
]);

type Options = ReturnType<typeof parseArguments>['values'];

const usage = (message: string) => new GqlboxError('usage', `${message}\nRun \`gqlbox --help\` for usage.`);
const inferOf = (options: Options) => (options['no-infer'] ? false : options.infer);
const count = (amount: number, noun: string) => `${amount} ${noun}${amount === 1 ? '' : 's'}`;

function parseArguments(args: readonly string[]) {
  try {
    return parseArgs({ args: [...args], options: OPTIONS, allowPositionals: true, tokens: true });
  } catch (error) {
    const unknown = /^Unknown option '(-+(.*?))'/.exec(messageOf(error));
    throw usage(
      unknown
        ? `Unknown option ${unknown[1]}.${suggest(unknown[2] ?? '', Object.keys(OPTIONS))}`
        : messageOf(error),
    );
  }
}

/** A shell expands `--schema schema/*.graphql` to one value and some stray names, which are the schema's too. */
function sortFiles(tokens: ReturnType<typeof parseArguments>['tokens'], command: string, cwd: string) {
  const schema: string[] = [];
  const patterns: string[] = [];
  const commandToken = tokens.find(({ kind }) => kind === 'positional');
  let followsSchema = false;
  for (const token of tokens) {
    if (token.kind !== 'positional' || token === commandToken) {
      followsSchema = token.kind === 'option' && token.name === 'schema';
      if (followsSchema && token.kind === 'option') schema.push(token.value ?? '');
      continue;
    }
    const file = resolve(cwd, token.value);
    const isSchema =
      followsSchema && (command === 'compile' || (kindOfPath(file) === 'file' && isSchemaFile(file)));
    (isSchema ? schema : patterns).push(token.value);
  }
  return { schema, patterns };
}

function compile(schemaFiles: readonly string[], options: Options, cwd: string): Outcome {
  const { out } = options;
  const target = out === undefined ? undefined : resolve(cwd, out);
  if (target && schemaFiles.includes(target)) throw usage(`--out would overwrite the schema file ${out}.`);
  const { compiled, findings } = compileFiles(schemaFiles, { infer: inferOf(options) });
  const stderr = formatFindings(findings, cwd);
  if (!compiled) return { exitCode: 1, stderr };
  const json = JSON.stringify(compiled);
  if (!target) return { exitCode: 0, stdout: json, stderr };
  try {
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, `${json}\n`);
  } catch (cause) {
    throw new GqlboxError('unwritable-file', `Cannot write ${out}: ${messageOf(cause)}`, { cause });
  }
  return {
    exitCode: 0,
    stdout: `Wrote ${out}: ${count(Object.keys(compiled.types).length, 'type')}.`,
    stderr,
  };
}

async function check(
  schemaFiles: readonly string[],
  patterns: readonly string[],
  options: Options,
  cwd: string,
): Promise<Outcome> {
  const ignored = (options.ignore ?? []).flatMap((names) => names.split(','));
  const unknown = ignored.find((name) => !CHECKS.some((known) => known === name));
  if (unknown !== undefined) throw usage(`There is no check \`${unknown}\`.${suggest(unknown, CHECKS)}`);
  const files = findFiles(patterns, OPERATION_FILES, cwd).filter((file) => !schemaFiles.includes(file));
  const code =
    options.policies === undefined ? undefined : await loadPolicies(resolve(cwd, options.policies));

  const { compiled, origins, findings: ofSchema } = loadSchema(schemaFiles);
  if (!compiled) return { exitCode: 1, stdout: formatFindings(ofSchema, cwd) };
  const policies = checkPolicies({
    compiled: { ...compiled, infer: inferOf(options) ?? true },
    origins,
    code,
    isComplete: true,
  });
  const { documents, findings: ofSyntax, files: read } = readDocuments(files);
  const findings = [
    ...ofSchema,
    ...policies.findings,
    ...ofSyntax,
    ...checkOperations(documents, policies),
  ].filter((finding) => !ignored.includes(finding.check));

  const errors = findings.filter(isError).length;
  const warnings = findings.filter(({ severity }) => severity === 'warning').length;
  const totals = `${count(errors, 'error')}, ${count(warnings, 'warning')}`;
  const summary = `Checked the schema and ${count(documents.length, 'document')} in ${count(read.size, 'file')}: ${totals}.`;
  return {
    exitCode: (options.strict ? errors + warnings : errors) ? 1 : 0,
    stdout: `${formatFindings(findings, cwd)}\n${summary}`.trimStart(),
  };
}

export async function run(args: readonly string[], cwd: string): Promise<Outcome> {
  try {
    const { values, positionals, tokens } = parseArguments(args);
    const [command] = positionals;
    if (values.help || command === 'help') return { exitCode: 0, stdout: HELP };
    if (command === undefined) return { exitCode: 2, stderr: HELP };
    const accepted = ACCEPTED.get(command);
    if (!accepted) throw usage(`Unknown command \`${command}\`.${suggest(command, ACCEPTED.keys())}`);
    const stray = Object.keys(values).find((name) => !accepted.includes(name));
    if (stray) throw usage(`${command} does not take --${stray}.`);
    if (!values.schema) throw usage(`${command} needs --schema <file>.`);
    const { schema, patterns } = sortFiles(tokens, command, cwd);
    if (command === 'compile' && patterns.length) throw usage(`Put --schema before ${patterns[0]}.`);

    const schemaFiles = findFiles(schema, SCHEMA_FILES, cwd);
    return command === 'compile'
      ? compile(schemaFiles, values, cwd)
      : await check(schemaFiles, patterns, values, cwd);
  } catch (error) {
    if (!(error instanceof GqlboxError)) throw error;
    return { exitCode: 2, stderr: `gqlbox: ${error.message}` };
  }
}
