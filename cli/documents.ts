/** Finds the GraphQL documents in a `.graphql` file, or in the templates of source code. */

import { type DocumentNode, parse, Source } from 'graphql';
import { GRAPHQL_FILE, readText } from './files.js';
import { type Finding, positionIn, syntaxFinding } from './findings.js';
import { importsOf } from './imports.js';
import { isBlank } from './load-schema.js';
import { templatesIn } from './templates.js';

export interface Documents {
  readonly documents: readonly DocumentNode[];
  readonly findings: readonly Finding[];
  /** Those given, and those that they import. */
  readonly files: ReadonlySet<string>;
}

export function readDocuments(given: readonly string[]): Documents {
  const files = new Set(given);
  const documents: DocumentNode[] = [];
  const findings: Finding[] = [];
  for (const file of files) {
    const text = readText(file);
    const isGraphql = GRAPHQL_FILE.test(file);
    for (const { source, isComputed } of isGraphql
      ? [{ source: new Source(text, file), isComputed: false }]
      : templatesIn(text, file)) {
      for (const { written, offset, file: imported } of importsOf(source.body, file)) {
        // A bundler may know it by an alias. If its fragments are missed, that is an error where they are spread.
        const message = `The imported file ${written} was not found.`;
        if (imported && GRAPHQL_FILE.test(imported)) files.add(imported);
        else if (!imported)
          findings.push({
            ...positionIn(source, offset),
            severity: 'note',
            check: 'unknown-fragment',
            message,
          });
      }
      try {
        if (!isBlank(source.body)) documents.push(parse(source, { experimentalFragmentArguments: true }));
      } catch (error) {
        const finding = syntaxFinding(source, error);
        const message = 'This document is put together at run time, so it was not checked.';
        findings.push(isComputed ? { ...finding, severity: 'warning', message } : finding);
      }
    }
  }
  return { documents, findings, files };
}
