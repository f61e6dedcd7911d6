#!/usr/bin/env node
/** The `gqlbox` command. */

import { run } from './commands.js';

const { exitCode, stdout, stderr } = await run(process.argv.slice(2), process.cwd());
if (stderr) console.error(stderr);
if (stdout) console.log(stdout);
process.exitCode = exitCode;
