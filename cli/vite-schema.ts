/** Serves the compiled schema as a module. */

import type { Plugin } from 'vite';
import { compileFiles } from './compile.js';
import { findFiles, SCHEMA_FILES } from './files.js';
import { formatFindings } from './findings.js';

const PUBLIC_ID = 'virtual:gqlbox/schema';
const ID = `\0${PUBLIC_ID}`;

export interface SchemaSource {
  readonly patterns: readonly string[];
  readonly infer: boolean | undefined;
}

/** `onFile` hears of each file before it is read, so that one with a fault is watched too. */
export function schemaPlugin({ patterns, infer }: SchemaSource, onFile?: (file: string) => void): Plugin {
  let root: string;
  return {
    name: 'gqlbox:schema',
    configResolved(config) {
      ({ root } = config);
    },
    resolveId: (id) => (id === PUBLIC_ID ? ID : undefined),
    load(id) {
      if (id !== ID) return;
      if (!patterns.length) this.error(`${PUBLIC_ID} needs the plugin's \`schema\` option.`);
      const files = findFiles(patterns, SCHEMA_FILES, root);
      for (const file of files) {
        this.addWatchFile(file);
        onFile?.(file);
      }
      const { compiled, findings } = compileFiles(files, { infer, isLenient: true });
      if (!compiled) this.error(formatFindings(findings, root));
      if (findings.length) this.warn(formatFindings(findings, root));
      // JSON parses faster than an object literal, and a worker starts often.
      const code = `export default /* @__PURE__ */ JSON.parse(${JSON.stringify(JSON.stringify(compiled))});`;
      return { code, map: { mappings: '' } };
    },
  };
}
